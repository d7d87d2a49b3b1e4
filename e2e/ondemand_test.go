package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func TestOnDemandCertificatesAreOnlyForNamesThatLiveHere(t *testing.T) {
	t.Parallel()
	c, ca := startWithCA(t, testcaddy.Config{
		Global: "on_demand_tls {\npermission namedrop\n}",
		App:    "ip_zone ip.example.net",
		Zone:   "record fixed A 127.0.0.1\nrecord *.wild A 127.0.0.1\nrecord text TXT hello",
		Sites:  "https:// {\ntls {\non_demand\n}\n}",
	})
	allowed := func(name string) {
		t.Helper()
		if _, err := handshake(c, ca, name); err != nil {
			t.Error(err)
		}
	}
	refused := func(name string) {
		t.Helper()
		if _, err := handshake(c, ca, name); err == nil {
			t.Errorf("%s got a certificate", name)
		}
		// The CA would refuse most of these too, but each order costs quota.
		for line := range strings.Lines(c.Log()) {
			if strings.Contains(line, "obtaining") && strings.Contains(line, `"`+name+`"`) {
				t.Errorf("a certificate was ordered for %s: %s", name, line)
			}
		}
	}

	allowed("fixed.example.com")
	refused("text.example.com")
	refused("example.org")

	c.WantAnswer(t, "any.wild.example.com", dns.TypeA, "127.0.0.1")
	refused("any.wild.example.com")

	refused("app.example.com")
	token := c.Grant(t, "app", "namedrop-hosts").Token
	c.Call(t, "set-records", token, testcaddy.Record{Type: "A", Value: "127.0.0.1"}).Want(t, http.StatusOK)
	allowed("app.example.com")

	const temporary = "127-0-0-1.ip.example.net"
	refused(temporary)
	c.Do(t, http.MethodPost, "/namedrop/temp-subdomain", "").Want(t, http.StatusOK, temporary)
	allowed(temporary)
	refused("127-0-0-2.ip.example.net")
}
