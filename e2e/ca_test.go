package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/pebble"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// startCA runs a CA that asks server for DNS, and finds ports 80 and 443 at host.
func startCA(t *testing.T, server, host *testcaddy.Caddy) *pebble.CA {
	t.Helper()
	return pebble.Start(t, pebble.Config{DNS: server.DNSAddress(), HTTPPort: host.Ports.HTTP, HTTPSPort: host.Ports.HTTPS})
}

// useCA returns the global options that make ca the only issuer. Without an
// email, concurrent first orders race in certmagic: one can take the name of the
// other's account folder, "default", for an address, and fail.
func useCA(ca *pebble.CA) string {
	return fmt.Sprintf("email admin@example.com\nacme_ca %s\nacme_ca_root %q\n", ca.Directory, ca.TrustFile)
}

// startWithCA starts a Caddy on empty storage, with a CA that asks it for DNS.
func startWithCA(t *testing.T, config testcaddy.Config) (*testcaddy.Caddy, *pebble.CA) {
	t.Helper()
	c := testcaddy.New(t, testcaddy.Config{})
	ca := startCA(t, c, c)
	config.Global = useCA(ca) + config.Global
	startOrdering(t, c, ca, config)
	return c, ca
}

// startOrdering starts c, unless its config has an issuer other than ca: some
// mixes of options make Caddy add a public CA as a fallback.
func startOrdering(t *testing.T, c *testcaddy.Caddy, ca *pebble.CA, config testcaddy.Config) {
	t.Helper()
	c.Configure(t, config)
	adapted := c.Run(t, "", "adapt", "--config", c.ConfigFile)
	ours := strings.Count(adapted.Stdout, `"ca":"`+ca.Directory+`"`)
	if ours == 0 || ours != strings.Count(adapted.Stdout, `"module":"acme"`) {
		t.Fatalf("every issuer must be %s:\n%s%s", ca.Directory, adapted.Stdout, adapted.Stderr)
	}
	c.Start(t)
}

// handshake returns the certificate that c serves for a name, if ca issued it.
func handshake(c *testcaddy.Caddy, ca *pebble.CA, name string) (*x509.Certificate, error) {
	dialer := &net.Dialer{Timeout: testcaddy.Patience}
	conn, err := tls.DialWithDialer(dialer, "tcp", c.Expand("127.0.0.1:%HTTPS%"), &tls.Config{ServerName: name, RootCAs: ca.Roots})
	if err != nil {
		return nil, fmt.Errorf("handshake for %s: %w", name, err)
	}
	defer conn.Close()
	return conn.ConnectionState().PeerCertificates[0], nil
}

// awaitCertificate waits until c serves a name with ca's certificate for subject.
func awaitCertificate(t *testing.T, c *testcaddy.Caddy, ca *pebble.CA, name, subject string) {
	t.Helper()
	testcaddy.Eventually(t, func() error {
		certificate, err := handshake(c, ca, name)
		if err == nil && !slices.Equal(certificate.DNSNames, []string{subject}) {
			return fmt.Errorf("%s has a certificate for %q, want one for %s", name, certificate.DNSNames, subject)
		}
		return err
	})
}

// awaitCleanUp waits until no challenge value is left at a name.
func awaitCleanUp(t *testing.T, server *testcaddy.Caddy, name string) {
	t.Helper()
	testcaddy.Eventually(t, func() error {
		if values := server.Lookup(t, name, dns.TypeTXT); len(values) > 0 {
			return fmt.Errorf("%s still has %q", name, values)
		}
		return nil
	})
}
