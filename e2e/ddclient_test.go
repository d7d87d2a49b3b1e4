package e2e

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/program"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// runDdclient runs ddclient once, with an empty cache, and expects texts in its
// output. The address is given, so it asks no outside service for one.
func runDdclient(t *testing.T, c *testcaddy.Caddy, token, address, hosts string, texts ...string) {
	t.Helper()
	dir := t.TempDir()
	file := filepath.Join(dir, "ddclient.conf")
	config := fmt.Sprintf("protocol=dyndns2\nssl=no\nserver=127.0.0.1:%d\nuse=ip, ip=%s\nlogin=namedrop\npassword=%s\n%s\n",
		c.Ports.HTTP, address, token, hosts)
	if err := os.WriteFile(file, []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), testcaddy.Patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, program.Find(t, "ddclient"), "-daemon", "0", "-verbose", "-file", file, "-cache", filepath.Join(dir, "cache"))
	cmd.Env = []string{"PATH=" + os.Getenv("PATH")} // and so no proxy
	output, err := cmd.CombinedOutput()
	for _, text := range texts {
		if !strings.Contains(string(output), text) {
			t.Errorf("ddclient ended with %v, and %q is missing from:\n%s", err, text, output)
		}
	}
}

func TestDdclientKeepsAddressesUpToDate(t *testing.T) {
	program.Find(t, "ddclient")
	c := testcaddy.Start(t, testcaddy.Config{Site: "namedrop_dyndns"})
	grant := c.Grant(t, "home", "namedrop-hosts")
	const home, nas = "home.example.com", "nas.home.example.com"

	runDdclient(t, c, grant.Token, "192.0.2.1", home+","+nas, "SUCCESS")
	runDdclient(t, c, grant.Token, "2001:db8::1", home, "SUCCESS")
	runDdclient(t, c, grant.Token, "192.0.2.1", home, "nochg: No update required")
	c.WantAnswer(t, home, dns.TypeA, "192.0.2.1")
	c.WantAnswer(t, home, dns.TypeAAAA, "2001:db8::1")
	c.WantAnswer(t, nas, dns.TypeA, "192.0.2.1")

	runDdclient(t, c, grant.Token, "192.0.2.2", "away.example.com,"+home, "away.example.com: nohost", "SUCCESS")
	c.WantAnswer(t, "away.example.com", dns.TypeA)

	c.Admin(t, http.MethodDelete, "/namedrop/grants/"+grant.ID, "").Want(t, http.StatusOK)
	runDdclient(t, c, grant.Token, "192.0.2.3", home, "FAILED", "badauth")
	c.WantAnswer(t, home, dns.TypeA, "192.0.2.2")
}
