package e2e

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/browser"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

var forwardingTemplates = map[string]string{"forward.json": `{
	"providerId": "acme.test", "providerName": "Acme", "serviceId": "forward", "serviceName": "Forwarding",
	"records": [
		{"type": "REDIR301", "host": "@", "target": "https://acme.test/home?from=dns"},
		{"type": "REDIR302", "host": "sale", "target": "https://acme.test/sale"}
	]
}`}

const forwardingSite = "namedrop\nnamedrop_domain_connect {\ntemplates %DIR%\nredirect 127.0.0.1\n}"

func TestATemplatesRedirectsAreServedOverHTTPS(t *testing.T) {
	t.Parallel()
	c, ca := startWithCA(t, testcaddy.Config{
		Global: "on_demand_tls {\npermission namedrop\n}",
		Zone:   "record other A 127.0.0.1",
		Site:   forwardingSite,
		Sites:  "https:// {\ntls {\non_demand\n}\nnamedrop_redirects\nrespond 404\n}",
		Files:  forwardingTemplates,
	})
	transport := &http.Transport{
		TLSClientConfig: &tls.Config{RootCAs: ca.Roots},
		DialContext: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, c.Expand("127.0.0.1:%HTTPS%"))
		},
	}
	defer transport.CloseIdleConnections()
	client := http.Client{Transport: transport, Timeout: testcaddy.Patience, CheckRedirect: c.Client.CheckRedirect}
	visit := func(address string, status int, location string) {
		t.Helper()
		reply, err := client.Get(address)
		if err != nil {
			t.Fatal(err)
		}
		defer reply.Body.Close()
		if got := reply.Header.Get("Location"); reply.StatusCode != status || got != location {
			t.Errorf("%s gave %d to %q, want %d to %q", address, reply.StatusCode, got, status, location)
		}
	}
	if _, err := handshake(c, ca, "example.com"); err == nil {
		t.Error("example.com got a certificate before it had a redirect")
	}

	b := c.SignIn(t, testcaddy.Owner)
	consent := b.Get(t, "/domain-connect/v2/domainTemplates/providers/acme.test/services/forward/apply?"+url.Values{"domain": {"example.com"}}.Encode())
	b.Submit(t, consent, "approve", nil).Want(t, http.StatusOK)
	c.WantAnswer(t, "example.com", dns.TypeA, "127.0.0.1")
	visit("https://example.com/any/page?q=1", http.StatusMovedPermanently, "https://acme.test/home?from=dns")
	visit("https://SALE.example.com:443/", http.StatusFound, "https://acme.test/sale")
	visit("https://other.example.com/", http.StatusNotFound, "")

	link := regexp.MustCompile(`/namedrop/services/disconnect\?id=[^"]+`).FindString(b.Get(t, "/namedrop/services").Body)
	b.Submit(t, b.Get(t, link), "Disconnect", nil).Want(t, http.StatusOK)
	visit("https://example.com/", http.StatusNotFound, "")
}

func TestAnOwnerConnectsAndDisconnectsAServiceInChromium(t *testing.T) {
	config := publicSite
	config.Files, config.Text = forwardingTemplates, strings.Replace(config.Text, "namedrop\n", forwardingSite+"\n", 1)
	c := testcaddy.Start(t, config)
	b := browser.Start(t, map[string]int{"dns.example.com": c.Ports.HTTPS})
	b.Open(consoleURL + "services")
	b.Fill("user", testcaddy.Owner)
	b.Fill("password", testcaddy.Password)
	b.Press("Sign in")
	b.Press("Connect a service")
	b.Review("offers")
	b.PressBeside("Forwarding", "Connect")
	b.Fill("host", "shop")
	b.Review("start-service")
	b.Press("Continue")
	b.Press("Approve")
	c.WantAnswer(t, "shop.example.com", dns.TypeA, "127.0.0.1")

	b.Open(consoleURL + "services")
	b.Review("services")
	b.Press("Disconnect")
	b.Want("sale.shop.example.com no longer redirects")
	b.Review("disconnect")
	b.Press("Disconnect")
	c.WantAnswer(t, "shop.example.com", dns.TypeA)
}
