package e2e

import (
	"context"
	"crypto/tls"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/program"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// startWithUpdateKey returns a Caddy and a TSIG key for app.example.com.
func startWithUpdateKey(t *testing.T, scope string) (c *testcaddy.Caddy, key testcaddy.Grant) {
	t.Helper()
	c = testcaddy.Start(t, testcaddy.Config{App: "dns_update"})
	return c, c.Credential(t, "tsig", "app", scope)
}

func TestNsupdateChangesRecords(t *testing.T) {
	t.Parallel()
	nsupdate := program.Find(t, "nsupdate")
	c, key := startWithUpdateKey(t, "namedrop-hosts")
	signed := fmt.Sprintf("key hmac-sha256:%s %s\n", key.ID, key.Token)
	for _, transport := range [][]string{nil, {"-v"}} { // UDP, TCP
		// Without a zone line, nsupdate first asks for the SOA.
		for _, step := range []struct {
			script, output string
			addresses      []string
		}{
			{signed + "prereq nxdomain app.example.com\nadd app.example.com 60 A 192.0.2.1", "", []string{"192.0.2.1"}},
			{signed + "prereq nxdomain app.example.com\nadd app.example.com 60 A 192.0.2.2", "update failed: YXDOMAIN", []string{"192.0.2.1"}},
			{signed + "del app.example.com A\nadd app.example.com 60 MX 10 example.net", "update failed: REFUSED", []string{"192.0.2.1"}},
			{"del app.example.com A", "update failed: REFUSED", []string{"192.0.2.1"}},
			{signed + "prereq yxrrset app.example.com A 192.0.2.1\ndel app.example.com\nadd app.example.com 60 A 192.0.2.3", "", []string{"192.0.2.3"}},
			{signed + "del app.example.com", "", nil},
		} {
			ctx, cancel := context.WithTimeout(t.Context(), testcaddy.Patience)
			cmd := exec.CommandContext(ctx, nsupdate, transport...)
			cmd.Stdin = strings.NewReader(c.Expand("server 127.0.0.1 %DNS%\n") + step.script + "\nsend\n")
			output, err := cmd.CombinedOutput()
			cancel()
			if strings.TrimSpace(string(output)) != step.output || (err == nil) != (step.output == "") {
				t.Errorf("nsupdate %q with\n%s\nsaid %q (%v), want %q", transport, step.script, output, err, step.output)
			}
			if got := c.Lookup(t, "app.example.com", dns.TypeA); !slices.Equal(got, step.addresses) {
				t.Fatalf("after\n%s\nthe addresses are %q", step.script, got)
			}
		}
	}
}

func TestCertbotGetsAWildcardByDNSUpdate(t *testing.T) {
	t.Parallel()
	certbot := program.Find(t, "certbot")
	c, key := startWithUpdateKey(t, "namedrop-acme")
	ca, dir := startCA(t, c, c), t.TempDir()
	credentials := filepath.Join(dir, "rfc2136.ini")
	text := fmt.Sprintf("dns_rfc2136_server = 127.0.0.1\ndns_rfc2136_port = %d\ndns_rfc2136_name = %s\n"+
		"dns_rfc2136_secret = %s\ndns_rfc2136_algorithm = HMAC-SHA256\n", c.Ports.DNS, key.ID, key.Token)
	if err := os.WriteFile(credentials, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), testcaddy.Patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, certbot, "certonly", "--non-interactive", "--agree-tos", "--register-unsafely-without-email",
		"--server", ca.Directory, "--config-dir", dir, "--work-dir", dir, "--logs-dir", filepath.Join(dir, "logs"),
		"--authenticator", "dns-rfc2136", "--dns-rfc2136-credentials", credentials, "--dns-rfc2136-propagation-seconds", "0",
		"-d", "app.example.com", "-d", "*.app.example.com")
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + dir, "REQUESTS_CA_BUNDLE=" + ca.TrustFile}
	output, err := cmd.CombinedOutput()
	if err != nil && strings.Contains(string(output), "unrecognized arguments: --dns-rfc2136") {
		program.Missing(t, "certbot's RFC 2136 plugin")
	} else if err != nil {
		t.Fatalf("certbot: %v\n%s", err, output)
	}
	live := filepath.Join(dir, "live", "app.example.com")
	pair, err := tls.LoadX509KeyPair(filepath.Join(live, "fullchain.pem"), filepath.Join(live, "privkey.pem"))
	if err != nil {
		t.Fatal(err)
	}
	if names := slices.Sorted(slices.Values(pair.Leaf.DNSNames)); !slices.Equal(names, []string{"*.app.example.com", "app.example.com"}) {
		t.Errorf("the certificate is for %q", names)
	}
	awaitCleanUp(t, c, "_acme-challenge.app.example.com")
}
