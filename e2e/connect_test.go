package e2e

import (
	"crypto/tls"
	"errors"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/pebble"
	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/program"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func TestBootstrapLeadsFromABareAddressToANameWithHTTPS(t *testing.T) {
	t.Parallel()
	server := testcaddy.Start(t, testcaddy.Config{App: "ip_zone ip.example.net"})
	machine := testcaddy.New(t, testcaddy.Config{})
	ca := startCA(t, server, machine)
	credential := filepath.Join(machine.Dir, "credential.json")
	connect := program.Start(t, machine.Command(t.Context(), "namedrop", "connect", server.URL,
		"--bootstrap", "--point", "--output", credential, "--ca", ca.Directory, "--ca-root", ca.TrustFile,
		"--http-port", strconv.Itoa(machine.Ports.HTTP), "--https-port", strconv.Itoa(machine.Ports.HTTPS),
		"--storage", machine.Storage, "--listen", "127.0.0.1"))

	callback := server.SignIn(t, testcaddy.Owner).Approve(t, awaitConsentLink(t, connect), testcaddy.Zone, "home")
	if callback.Scheme != "https" || callback.Hostname() != "127-0-0-1.ip.example.net" {
		t.Fatalf("the browser is sent to %s, want HTTPS at the temporary name", callback)
	}
	server.WantAnswer(t, callback.Hostname(), dns.TypeA, "127.0.0.1")
	openVerified(t, server, ca, callback)
	awaitSuccess(t, connect)

	server.WantAnswer(t, "home.example.com", dns.TypeA, "127.0.0.1")
	if info, err := os.Stat(credential); err != nil {
		t.Fatal(err)
	} else if mode := info.Mode().Perm(); mode != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("the credential has mode %o, want 600", mode)
	}

	provider := "namedrop {\ncredential_file credential.json\n}"
	startOrdering(t, machine, ca, remoteConfig(server, ca, "home.example.com", provider))
	awaitCertificate(t, machine, ca, "home.example.com", "home.example.com")
}

var consentLink = regexp.MustCompile(`(http://\S+/authorize\?\S+)\s`)

func awaitConsentLink(t *testing.T, connect *program.Daemon) (link string) {
	t.Helper()
	testcaddy.Eventually(t, func() error {
		if code, exited := connect.Exited(); exited {
			t.Fatalf("connect exited with %d before the owner approved", code)
		}
		match := consentLink.FindStringSubmatch(connect.Log())
		if match == nil {
			return errors.New("connect has printed no consent link")
		}
		link = match[1]
		return nil
	})
	return link
}

func awaitSuccess(t *testing.T, connect *program.Daemon) {
	t.Helper()
	testcaddy.Eventually(t, func() error {
		code, exited := connect.Exited()
		if !exited {
			return errors.New("connect still runs")
		} else if code != 0 {
			t.Fatalf("connect exited with %d", code)
		}
		return nil
	})
}

// openVerified opens a page on loopback as a browser that trusts only ca.
func openVerified(t *testing.T, c *testcaddy.Caddy, ca *pebble.CA, page *url.URL) {
	t.Helper()
	transport := c.Client.Transport.(*http.Transport).Clone()
	transport.TLSClientConfig, transport.DisableKeepAlives = &tls.Config{RootCAs: ca.Roots}, true
	response, err := (&http.Client{Transport: transport, Timeout: testcaddy.Patience}).Get(page.String())
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); response.StatusCode != http.StatusOK {
		t.Fatalf("%s: got status %d: %s", page, response.StatusCode, body)
	}
}
