package e2e

import (
	"os/exec"
	"regexp"
	"strconv"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/program"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func TestDigsCookieHoldsOnEveryNodeOfAStorage(t *testing.T) {
	dig := program.Find(t, "dig")
	present := func(c *testcaddy.Caddy, cookie, wantStatus string) (next string) {
		t.Helper()
		out, err := exec.Command(dig, "@127.0.0.1", "-p", strconv.Itoa(c.Ports.DNS),
			"+header-only", "+nobadcookie", "+cookie="+cookie, testcaddy.Zone).CombinedOutput()
		found := regexp.MustCompile(`(?s)status: (\w+).*COOKIE: (\w{48}) \(good\)`).FindSubmatch(out)
		if err != nil || found == nil || string(found[1]) != wantStatus {
			t.Fatalf("want %s and a good cookie; dig: %v\n%s", wantStatus, err, out)
		}
		return string(found[2])
	}
	c := testcaddy.Start(t, testcaddy.Config{})
	cookie := present(c, "0123456789abcdef", "NOERROR")
	c.Reload(t, testcaddy.Config{App: "limits {\nresponse_rate off\n}"})
	present(c, cookie, "NOERROR")
	present(testcaddy.Start(t, testcaddy.Config{Storage: c.Storage}), cookie, "NOERROR")
	present(testcaddy.Start(t, testcaddy.Config{}), cookie, "BADCOOKIE")
}
