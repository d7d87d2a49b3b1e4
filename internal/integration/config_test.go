package integration

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

const jsonConfig = `{
	"admin": {"listen": "127.0.0.1:%ADMIN%"},
	"apps": {
		"namedrop": {
			"url": "%URL%",
			"listen": ["127.0.0.1:%DNS%"],
			"nameservers": [{"name": "ns1.example.com", "addresses": ["192.0.2.53"]}],
			"zones": [{"name": "example.com", "owner": "alice", "records": ["www A 192.0.2.10"]}]
		},
		"http": {"servers": {"main": {"listen": ["127.0.0.1:%HTTP%"], "routes": [{"handle": [{"handler": "namedrop"}]}]}}}
	}
}`

const fixedRecords = "/config/apps/namedrop/zones/0/records"

func TestTheAdminAPILoadsPatchesAndRemovesTheApp(t *testing.T) {
	t.Parallel()
	const without = `{"admin": {"listen": "127.0.0.1:%ADMIN%"}}`
	c := testcaddy.Start(t, testcaddy.Config{Text: without})
	c.Admin(t, http.MethodGet, "/namedrop/grants", "").Want(t, http.StatusNotFound, "namedrop")

	c.Admin(t, http.MethodPost, "/load", c.Expand(jsonConfig)).Want(t, http.StatusOK)
	c.WantAnswer(t, "www.example.com", dns.TypeA, "192.0.2.10")
	grant := c.Grant(t, "app")
	setAddress(t, c, grant.Token, "192.0.2.1").Want(t, http.StatusOK)
	before := serial(t, c)

	c.Admin(t, http.MethodPatch, fixedRecords, `["www A 192.0.2.11"]`).Want(t, http.StatusOK)
	c.WantAnswer(t, "www.example.com", dns.TypeA, "192.0.2.11")
	c.WantAnswer(t, "app.example.com", dns.TypeA, "192.0.2.1")
	testcaddy.Eventually(t, func() error {
		if now := serial(t, c); now <= before {
			return fmt.Errorf("the serial went from %d to %d", before, now)
		}
		return nil
	})

	c.Admin(t, http.MethodPost, "/load", c.Expand(without)).Want(t, http.StatusOK)
	hold(t, "udp", c.DNSAddress())
	hold(t, "tcp", c.DNSAddress())
}

func serial(t *testing.T, c *testcaddy.Caddy) uint32 {
	t.Helper()
	for _, r := range c.Query(t, "udp", testcaddy.Zone, dns.TypeSOA).Answer {
		if soa, ok := r.(*dns.SOA); ok {
			return soa.Serial
		}
	}
	t.Fatal("the zone has no SOA")
	return 0
}

func TestAWrongPatchIsRefusedByFieldAndChangesNothing(t *testing.T) {
	t.Parallel()
	c, grant := startWithRecord(t, testcaddy.Config{Text: jsonConfig})
	c.Admin(t, http.MethodPatch, fixedRecords, `["www A 192.0.2.11", "x A 192.0.2.999"]`).
		Want(t, http.StatusInternalServerError, "zones[0].records[1]", "192.0.2.999")
	c.WantAnswer(t, "www.example.com", dns.TypeA, "192.0.2.10")
	setAddress(t, c, grant.Token, "192.0.2.2").Want(t, http.StatusOK)
}

func TestPlaceholdersWorkInAddressesAndSecrets(t *testing.T) {
	t.Parallel()
	c := testcaddy.Start(t, testcaddy.Config{
		Env: []string{"ND_URL=%URL%", "ND_LISTEN=127.0.0.1:%DNS%", "ND_IP=192.0.2.77", "ND_HASH=%HASH%"},
		Text: `{
			namedrop {
				url {env.ND_URL}
				listen {env.ND_LISTEN}
				nameserver ns1.example.com {env.ND_IP}
				user alice {env.ND_HASH}
				zone example.com {
					owner alice
					record www A {env.ND_IP}
				}
			}
		}
		%URL% {
			bind 127.0.0.1
			namedrop
		}`,
	})
	c.WantAnswer(t, "ns1.example.com", dns.TypeA, "192.0.2.77")
	c.WantAnswer(t, "www.example.com", dns.TypeA, "192.0.2.77")
	browser := c.Browser()
	browser.SignIn(t, browser.Get(t, "/namedrop/"), testcaddy.Owner, testcaddy.Password).Want(t, http.StatusOK, "Signed in as")
	c.Admin(t, http.MethodGet, "/config/apps/namedrop/users", "").Want(t, http.StatusOK, "{env.ND_HASH}")
}

func TestAnUnsetPlaceholderFailsTheStartAndIsNamed(t *testing.T) {
	t.Parallel()
	c := testcaddy.New(t, testcaddy.Config{App: "user bob {env.ND_UNSET}"})
	wantText(t, c.FailToStart(t), "ND_UNSET")
}
