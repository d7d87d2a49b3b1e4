// Package integration tests the whole binary, as an operator runs it. It has
// only tests, which reach the module through internal/testcaddy.
package integration

import (
	"net/http"
	"strings"
	"testing"

	_ "github.com/caddyserver/caddy/v2/modules/standard"

	_ "github.com/caddynamedrop/caddy-namedrop"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func TestMain(m *testing.M) { testcaddy.Main(m) }

// setAddress gives the token's own name an A record.
func setAddress(t *testing.T, c *testcaddy.Caddy, token, address string) testcaddy.Response {
	t.Helper()
	return c.Call(t, "set-records", token, testcaddy.Record{Type: "A", Value: address})
}

// startWithRecord starts a Caddy in which a token has set app.example.com to 192.0.2.1.
func startWithRecord(t *testing.T, config testcaddy.Config) (*testcaddy.Caddy, testcaddy.Grant) {
	t.Helper()
	c := testcaddy.Start(t, config)
	grant := c.Grant(t, "app")
	setAddress(t, c, grant.Token, "192.0.2.1").Want(t, http.StatusOK)
	return c, grant
}

func wantText(t *testing.T, output string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(output, text) {
			t.Errorf("%q is missing from:\n%s", text, output)
		}
	}
}
