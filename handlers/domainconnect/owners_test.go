package domainconnect_test

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/hosted/hostedtest"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func init() { caddy.RegisterModule(new(memoryProvider)) }

type memoryProvider struct {
	hostedtest.Provider `json:"-"`
}

func (*memoryProvider) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "dns.providers.memory", New: func() caddy.Module { return new(memoryProvider) }}
}

func (*memoryProvider) UnmarshalCaddyfile(*caddyfile.Dispenser) error { return nil }

var ownersCaddy = testcaddy.Shared(testcaddy.Config{
	Files: syncTemplates,
	App:   "user bob %HASH%\nzone example.org {\nowner alice\nprovider memory\n}",
	Zone:  "open",
	Site:  "namedrop_domain_connect {\ntemplates .\n}",
})

func TestAClaimedNameTakesTemplatesFromItsClaimantAlone(t *testing.T) {
	c := ownersCaddy(t)
	bob := c.SignIn(t, "bob")
	bob.Submit(t, bob.Get(t, "/domain-connect/"), "Claim", url.Values{"host": {"bobs"}}).Want(t, http.StatusOK)
	for ip, query := range map[string]string{"192.0.2.1": "domain=bobs.example.com&host=www", "192.0.2.2": "domain=example.com&host=www.bobs"} {
		target := applyURL("site", query+"&ip="+ip)
		c.SignIn(t, testcaddy.Owner).Get(t, target).Want(t, http.StatusForbidden, "do not own")
		bob.Submit(t, bob.Get(t, target), "approve", nil).Want(t, http.StatusOK)
		c.WantAnswer(t, "www.bobs.example.com", dns.TypeA, ip)
	}
	bob.Get(t, applyURL("site", "domain=example.com&host=unclaimed&ip=192.0.2.1")).Want(t, http.StatusForbidden, "do not own")
}

func TestAZoneAtAProviderIsConnectedAndDisconnected(t *testing.T) {
	c := ownersCaddy(t)
	c.Do(t, http.MethodGet, "/domain-connect/v2/example.org/settings", "").Want(t, http.StatusOK, "urlSyncUX")
	b := c.SignIn(t, testcaddy.Owner)
	b.Submit(t, b.Get(t, applyURL("site", "domain=example.org&ip=192.0.2.44")), "approve", nil).Want(t, http.StatusOK)
	const records = "/domain-connect/name?name=example.org"
	b.Get(t, records).Want(t, http.StatusOK, "192.0.2.44", "The site")

	link := linkTo(t, b.Get(t, "/domain-connect/services"), "/services/disconnect")
	b.Submit(t, b.Get(t, link).Want(t, http.StatusOK, "192.0.2.44"), "Disconnect", nil).Want(t, http.StatusOK, "No service is connected")
	if page := b.Get(t, records); strings.Contains(page.Body, "192.0.2.44") {
		t.Errorf("the record is still there: %s", page.Text(t))
	}
}

func TestIdentityTakesThePlaceOfSignIn(t *testing.T) {
	c := testcaddy.Start(t, testcaddy.Config{
		Files: syncTemplates,
		Site:  "basic_auth {\nalice %HASH%\nbob %HASH%\n}\nnamedrop_domain_connect {\ntemplates .\nidentity {http.auth.user.id}\n}",
	})
	as := func(user string) *testcaddy.Browser {
		b := c.Browser()
		b.Headers = []string{"Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+testcaddy.Password))}
		return b
	}
	target := applyURL("site", "domain=example.com&ip=192.0.2.1")
	as("bob").Get(t, target).Want(t, http.StatusForbidden, "do not own")
	alice := as(testcaddy.Owner)
	alice.Submit(t, alice.Get(t, target), "approve", nil).Want(t, http.StatusOK)
	c.WantAnswer(t, "example.com", dns.TypeA, "192.0.2.1")
}
