package e2e

import (
	"errors"
	"strconv"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/pebble"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// localSite is a site whose certificates come by the local provider.
func localSite(names string, tlsOptions ...string) string {
	return names + ` {
		tls {
			dns namedrop
			resolvers 127.0.0.1:%DNS%
			` + strings.Join(tlsOptions, "\n") + `
		}
	}
	`
}

// wantFirstAttempt fails if an order was given up. Caddy's retry a minute later
// would hide that from a test which only waits for the certificate.
func wantFirstAttempt(t *testing.T, c *testcaddy.Caddy) {
	t.Helper()
	if strings.Contains(c.Log(), "could not get certificate") {
		t.Error("a certificate took more than one attempt")
	}
}

// Caddy starts its apps in a random order, hence the several starts.
func TestLocalProviderGetsApexAndWildcardOnAColdStart(t *testing.T) {
	t.Parallel()
	for start := range 6 {
		t.Run(strconv.Itoa(start), func(t *testing.T) {
			t.Parallel()
			c, ca := startWithCA(t, testcaddy.Config{Sites: localSite("example.com, *.example.com")})
			awaitCertificate(t, c, ca, "example.com", "example.com")
			awaitCertificate(t, c, ca, "www.example.com", "*.example.com")
			awaitCleanUp(t, c, "_acme-challenge.example.com")
			wantFirstAttempt(t, c)
		})
	}
}

func TestLocalProviderWorksAsTheGlobalDNSOption(t *testing.T) {
	t.Parallel()
	c, ca := startWithCA(t, testcaddy.Config{
		Global: "dns namedrop\nacme_dns\ntls_resolvers 127.0.0.1:%DNS%",
		Sites:  "*.example.com {\n}",
	})
	awaitCertificate(t, c, ca, "www.example.com", "*.example.com")
	wantFirstAttempt(t, c)
}

// Pebble follows no CNAME itself, and the listener follows one only within its
// zone, so both ends are in one zone.
func TestLocalProviderAnswersAChallengeDelegatedByCNAME(t *testing.T) {
	t.Parallel()
	c, ca := startWithCA(t, testcaddy.Config{
		Zone:  "record _acme-challenge.shop CNAME shop.challenges",
		Sites: localSite("*.shop.example.com", "dns_challenge_override_domain shop.challenges.example.com"),
	})
	awaitCertificate(t, c, ca, "www.shop.example.com", "*.shop.example.com")
	awaitCleanUp(t, c, "shop.challenges.example.com")
	wantFirstAttempt(t, c)
}

func TestLocalProviderGetsTheIPZonesWildcard(t *testing.T) {
	t.Parallel()
	for place, zone := range map[string]string{"own domain": "ip.example.net", "inside a zone": "ip.example.com"} {
		t.Run(place, func(t *testing.T) {
			t.Parallel()
			c, ca := startWithCA(t, testcaddy.Config{App: "ip_zone " + zone, Sites: localSite("*." + zone)})
			awaitCertificate(t, c, ca, "192-0-2-7."+zone, "*."+zone)
			awaitCleanUp(t, c, "_acme-challenge."+zone)
			wantFirstAttempt(t, c)
		})
	}
}

// remoteConfig is for a Caddy that has no zones, and gets certificates for names
// by a provider, with server as its resolver.
func remoteConfig(server *testcaddy.Caddy, ca *pebble.CA, names, provider string) testcaddy.Config {
	return testcaddy.Config{Text: `{
		http_port %HTTP%
		https_port %HTTPS%
		default_bind 127.0.0.1
		` + useCA(ca) + `
	}
	` + names + ` {
		tls {
			dns ` + provider + `
			resolvers ` + server.DNSAddress() + `
		}
	}
	`}
}

func TestRemoteProviderNeedsOnlyTheACMEScope(t *testing.T) {
	t.Parallel()
	server := testcaddy.Start(t, testcaddy.Config{})
	token := server.Grant(t, "app", "namedrop-acme").Token
	ca := startCA(t, server, server)
	provider := "namedrop " + server.URL + "/namedrop " + token
	second := testcaddy.New(t, testcaddy.Config{})
	startOrdering(t, second, ca, remoteConfig(server, ca, "app.example.com, *.app.example.com, other.example.com", provider))

	awaitCertificate(t, second, ca, "app.example.com", "app.example.com")
	awaitCertificate(t, second, ca, "www.app.example.com", "*.app.example.com")
	awaitCleanUp(t, server, "_acme-challenge.app.example.com")

	testcaddy.Eventually(t, func() error {
		for line := range strings.Lines(second.Log()) {
			if strings.Contains(line, "other.example.com") && strings.Contains(line, "status 403") {
				return nil
			}
		}
		return errors.New("no refusal is logged for the name outside the grant")
	})
	if strings.Contains(second.Log()+server.Log(), token) {
		t.Error("a log holds the token")
	}
}
