package namedrop_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// startDocumentedSSO runs the manual's site block. Its provider lets in requests
// with an SSO-Ticket header, and names the user unless the ticket is "guest".
func startDocumentedSSO(t *testing.T) *testcaddy.Caddy {
	t.Helper()
	provider := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if ticket := r.Header.Get("SSO-Ticket"); ticket == "" {
			http.Error(w, "ask the provider", http.StatusUnauthorized)
		} else if ticket != "guest" {
			w.Header().Set("Remote-User", ticket)
		}
	}))
	t.Cleanup(provider.Close)
	manual, err := os.ReadFile("../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	site := regexp.MustCompile(`(?s)### Single sign-on.*?\ndns\.example\.com \{\n(.*?)\n\}`).FindSubmatch(manual)
	if site == nil {
		t.Fatal("the manual has no site block for single sign-on")
	}
	return testcaddy.Start(t, testcaddy.Config{Site: strings.Replace(string(site[1]), "127.0.0.1:9091", provider.Listener.Addr().String(), 1)})
}

func TestDocumentedSingleSignOn(t *testing.T) {
	t.Parallel()
	c := startDocumentedSSO(t)
	browser := func(headers ...string) *testcaddy.Browser {
		b := c.Browser()
		b.Headers = headers
		return b
	}
	t.Run("the owner approves, and the app needs no ticket", func(t *testing.T) {
		back := browser("SSO-Ticket: alice").Approve(t, authorizeURL(), "example.com", "blog")
		got := tokensOf(t, swap(t, c, back.Query().Get("code")))
		h := holder{c, t, "blog", got.Access}
		h.want(h.call("set", record{Type: "A", Value: "192.0.2.1"}), "H A 192.0.2.1")
		h.post("/records?access_token=$TOKEN", `{"type":"A","value":"192.0.2.2"}`).Records(t)
		for _, path := range []string{"/my-ip", "/token-data?access_token=" + h.token, "/.well-known/oauth-authorization-server"} {
			c.Do(t, http.MethodGet, "/namedrop"+path, "").Want(t, http.StatusOK)
		}
		c.PostForm(t, "/namedrop/revoke", url.Values{"token": {got.Refresh}}).Want(t, http.StatusOK)
	})
	t.Run("a client cannot name itself", func(t *testing.T) {
		browser("Remote-User: alice").Get(t, authorizeURL()).Want(t, http.StatusUnauthorized, "ask the provider")
		wantUser(t, browser("Remote-User: alice", "SSO-Ticket: guest"), "")
		wantUser(t, browser("Remote-User: alice", "SSO-Ticket: carol"), "carol")
		wantUser(t, browser("SSO-Ticket: guest", "Cookie: namedrop_browser=alice"), "")
	})
	t.Run("a form is bound to its browser and user", func(t *testing.T) {
		owner := browser("SSO-Ticket: alice")
		page := owner.Get(t, authorizeURL())
		browser("SSO-Ticket: alice").Submit(t, page, "approve", nil).Want(t, http.StatusForbidden, "does not belong")
		owner.Headers = []string{"SSO-Ticket: carol"}
		owner.Submit(t, page, "approve", nil).Want(t, http.StatusForbidden, "does not belong")
	})
}

func TestIdentityFromBasicAuth(t *testing.T) {
	t.Parallel()
	c := testcaddy.Start(t, testcaddy.Config{Site: "basic_auth {\nalice %HASH%\n}\nnamedrop {\nidentity {http.auth.user.id}\n}"})
	b := c.Browser()
	b.Headers = []string{basic("alice", testcaddy.Password)}
	wantUser(t, b, "alice")
}

func TestIdentityThatTheClientCouldSetStopsTheStart(t *testing.T) {
	t.Parallel()
	for _, identity := range []string{"{http.request.header.Remote-User}", "{query.user}", "{vars.user}"} {
		output := testcaddy.New(t, testcaddy.Config{Site: "namedrop {\nidentity " + identity + "\n}"}).FailToStart(t)
		if !strings.Contains(output, "safe from the client") {
			t.Errorf("identity %s: got %s", identity, output)
		}
	}
}
