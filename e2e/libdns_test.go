package e2e

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/program"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// The suite is in a module of its own; libdns/suite_test.go says why.
func TestClientPassesTheLibdnsSuite(t *testing.T) {
	t.Parallel()
	c := testcaddy.Start(t, testcaddy.Config{})
	suite := exec.CommandContext(t.Context(), program.Find(t, "go"), "test", "-C", "libdns", "-count=1", "-v")
	suite.Env = append(os.Environ(), "NAMEDROP_TEST_SERVER="+c.URL+"/namedrop", "NAMEDROP_TEST_TOKEN="+c.Grant(t, "").Token)
	output, err := suite.CombinedOutput()
	if err != nil || !strings.Contains(string(output), "--- PASS") || strings.Contains(string(output), "--- SKIP") {
		t.Errorf("the whole suite should have passed (error: %v):\n%s", err, output)
	}
}
