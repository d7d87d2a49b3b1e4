package e2e

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/program"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func TestCurlEditsThroughDETH(t *testing.T) {
	curl := program.Find(t, "curl")
	c := testcaddy.Start(t, testcaddy.Config{Site: "uri strip_prefix /rewritten\nnamedrop_deth"})
	base := strings.Trim(c.Lookup(t, "_deth.example.com", dns.TypeTXT)[0], `"`)
	run := func(auth []string, want string, args ...string) {
		t.Helper()
		args = append([]string{"-q", "-sS", "--noproxy", "*", "--max-time", "60", "-w", "status %{http_code}"}, args...)
		if out, err := exec.Command(curl, append(args, auth...)...).CombinedOutput(); err != nil || !strings.Contains(string(out), want) {
			t.Fatalf("curl %q: %v; want %q in:\n%s", args, err, want, out)
		}
	}
	digest := c.Credential(t, "digest", "app", "namedrop-hosts")
	const one, two = `{"RTYPE":"AAAA","v6address":"2001:db8::1"}`, `{"RTYPE":"AAAA","v6address":"2001:db8::2"}`
	set := base + "AAAA/app.example.com"
	for _, auth := range [][]string{
		{"--oauth2-bearer", c.Grant(t, "app", "namedrop-hosts").Token},
		{"--digest", "-u", digest.ID + ":" + digest.Token},
		{"--anyauth", "-u", digest.ID + ":" + digest.Token},
	} {
		run(auth, "AAAA/{label}", base)
		run(auth, "status 201", set, "-d", one)
		run(auth, "status 200", set, "-X", "PUT", "-d", "["+one+","+two+"]")
		run(auth, "status 200", set, "-X", "DELETE", "-d", one)
		c.WantAnswer(t, "app.example.com", dns.TypeAAAA, "2001:db8::2")
		run(auth, "2001:db8::2", c.URL+"/rewritten/deth/AAAA/%61pp.example.com?a=b,c")
		run(auth, "status 403", base+"AAAA/other.example.com", "-d", one)
		run(auth, "status 200", set, "-X", "DELETE")
		c.WantAnswer(t, "app.example.com", dns.TypeAAAA)
	}
	run([]string{"--digest", "-u", digest.ID + ":wrong"}, "status 401", base)
}
