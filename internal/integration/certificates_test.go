package integration

import (
	"crypto/tls"
	"net"
	"net/http"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

const behindProxy = "servers {\ntrusted_proxies static 127.0.0.1\n}"

func TestTemporaryNamesOutliveACrash(t *testing.T) {
	t.Parallel()
	c := testcaddy.Start(t, testcaddy.Config{Global: behindProxy, App: `
		ip_zone ip.example.com {
			deny ::ffff:198.51.100.0/120
		}
		limits {
			temporary_name_rate 2/h
		}`})
	ask := func(method, call, from string) testcaddy.Response {
		return c.Do(t, method, "/namedrop/"+call, "", "X-Forwarded-For: "+from)
	}
	if got := ask("GET", "temp-subdomain", "192.0.2.7").Want(t, http.StatusOK).Body; got != "192-0-2-7.ip.example.com" {
		t.Errorf("got the name %q", got)
	}
	ask("POST", "temp-subdomain", "192.0.2.7").Want(t, http.StatusOK)
	if ask("GET", "ip-domain", "192.0.2.7").Want(t, http.StatusTooManyRequests, "temporary_name_rate").Header.Get("Retry-After") == "" {
		t.Error("the refusal has no Retry-After")
	}
	ask("POST", "ip-domain", "2001:db8:5::").Want(t, http.StatusOK, "2001-db8-5-0-0-0-0-0.ip.example.com")
	ask("GET", "ip-domain", "198.51.100.1").Want(t, http.StatusForbidden)

	c.Kill(t)
	c.Start(t)
	c.WantAnswer(t, "192-0-2-7.ip.example.com", dns.TypeA, "192.0.2.7")
	c.WantAnswer(t, "2001-db8-5-0-0-0-0-0.ip.example.com", dns.TypeAAAA, "2001:db8:5::")
	c.WantAnswer(t, "192-0-2-8.ip.example.com", dns.TypeA)

	c.Reload(t, testcaddy.Config{App: "ip_zone ip.example.com {\nevery_address\n}"})
	c.WantAnswer(t, "192-0-2-8.ip.example.com", dns.TypeA, "192.0.2.8")
	wantText(t, c.TryReload(t, testcaddy.Config{App: "ip_zone ip.example.com {\nlifetime 4m\n}"}).Stderr, "5 minutes")
	wantText(t, c.TryReload(t, testcaddy.Config{App: "ip_zone example.com"}).Stderr, "also a zone")
	c.Reload(t, testcaddy.Config{})
	ask("GET", "temp-subdomain", "192.0.2.7").Want(t, http.StatusNotFound, "not offered")
}

func TestOnDemandCertificatesFollowTheZones(t *testing.T) {
	t.Parallel()
	c, _ := startWithRecord(t, testcaddy.Config{
		Global: "dns namedrop\non_demand_tls {\npermission namedrop\n}",
		App:    "ip_zone ip.example.net",
		Zone:   "record *.wild A 192.0.2.1",
		Sites:  "https:// {\ntls internal {\non_demand\n}\n}",
	})
	want := func(name string, allowed bool) {
		t.Helper()
		dialer := &net.Dialer{Timeout: testcaddy.Patience}
		conn, err := tls.DialWithDialer(dialer, "tcp", c.Expand("127.0.0.1:%HTTPS%"), &tls.Config{ServerName: name, InsecureSkipVerify: true})
		if err == nil {
			_ = conn.Close()
		}
		if (err == nil) != allowed {
			t.Errorf("%s: got error %v, want allowed to be %v", name, err, allowed)
		}
	}
	want("app.example.com", true)
	want("other.example.com", false)
	want("x.wild.example.com", false)
	want("127-0-0-1.ip.example.net", false)
	c.Do(t, "GET", "/namedrop/temp-subdomain", "").Want(t, http.StatusOK)
	want("127-0-0-1.ip.example.net", true)
}

func TestOnlyTheRemoteProviderDoesWithoutTheApp(t *testing.T) {
	t.Parallel()
	for option, want := range map[string]string{
		"dns namedrop": "no namedrop app",
		"dns namedrop http://127.0.0.1:%HTTP% {env.UNSET}": "UNSET",
		"dns namedrop http://127.0.0.1:%HTTP% token":       "Valid configuration",
	} {
		c := testcaddy.New(t, testcaddy.Config{Text: "{\n" + option + "\n}\n"})
		result := c.Run(t, "", "validate", "--adapter", "caddyfile", "--config", c.ConfigFile)
		wantText(t, result.Stdout+result.Stderr, want)
	}
}
