package integration

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func TestASecondCaddyHostsTheZone(t *testing.T) {
	host := testcaddy.Start(t, testcaddy.Config{Zone: "record fixed.app A 192.0.2.9"})
	key := host.Grant(t, "@").Token
	config := testcaddy.Config{Zone: fmt.Sprintf("provider namedrop %s/namedrop {env.HOST_TOKEN}", host.URL), Env: []string{"HOST_TOKEN=" + key}}
	front, grant := startWithRecord(t, config)
	host.WantAnswer(t, "app.example.com", dns.TypeA, "192.0.2.1")
	if reply := front.Query(t, "udp", "app.example.com", dns.TypeA); reply.Rcode != dns.RcodeRefused {
		t.Errorf("the front answers:\n%v", reply)
	}

	front.Reload(t, config)
	front.Call(t, "set-records", grant.Token,
		testcaddy.Record{Type: "A", Value: "192.0.2.2"},
		testcaddy.Record{Type: "MX", Value: "mail.example.net", Priority: 10},
		testcaddy.Record{Type: "TXT", Value: `a "b" \ ` + strings.Repeat("c", 300)},
		testcaddy.Record{Type: "CAA", Value: `0 issue "example.net"`},
		testcaddy.Record{Host: "_sip._tcp.app", Type: "SRV", Value: "1 5060 example.net", Priority: 2},
		testcaddy.Record{Host: "*.app", Type: "CNAME", Value: "example.net"},
	).Want(t, http.StatusOK)
	host.WantAnswer(t, "app.example.com", dns.TypeA, "192.0.2.2")
	host.WantAnswer(t, "app.example.com", dns.TypeMX, "10 mail.example.net.")
	if records := front.Call(t, "get-records", grant.Token).Records(t); len(records) != 6 {
		t.Errorf("got %v", records)
	}

	// The host refuses what the front cannot know to be fixed.
	front.Call(t, "set-records", grant.Token, testcaddy.Record{Host: "fixed.app", Type: "A", Value: "192.0.2.3"}).
		Want(t, http.StatusBadGateway, "was not made", `"standing_records":[]`)

	host.Stop(t)
	reply := setAddress(t, front, grant.Token, "192.0.2.4").Want(t, http.StatusBadGateway, "nothing was changed")
	if strings.Contains(reply.Body, host.URL) || strings.Contains(front.Log(), key) {
		t.Errorf("the provider's settings show in the log or in %s", reply.Body)
	}
	if result := front.Run(t, "", "validate", "--config", front.ConfigFile); result.ExitCode != 0 {
		t.Errorf("validating needs the provider: %s", result.Stderr)
	}
}

func TestAProviderZoneInsideAServedOneGetsAReferral(t *testing.T) {
	const inner = "zone sub.example.com {\nprovider namedrop http://127.0.0.1:%HTTPS% token\n}"
	c := testcaddy.Start(t, testcaddy.Config{App: inner, Zone: "record sub NS ns.example.net."})
	if reply := c.Query(t, "udp", "www.sub.example.com", dns.TypeA); reply.Authoritative || len(reply.Ns) != 1 || reply.Rcode != dns.RcodeSuccess {
		t.Errorf("got\n%v", reply)
	}
	wantText(t, c.TryReload(t, testcaddy.Config{App: inner}).Stderr, "does not delegate it")
}
