package integration

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// command runs `caddy namedrop args…`, which must succeed, and returns its output.
func command(t *testing.T, c *testcaddy.Caddy, args ...string) string {
	t.Helper()
	result := c.Run(t, "", append([]string{"namedrop"}, args...)...)
	if result.ExitCode != 0 {
		t.Fatalf("%q: %+v", args, result)
	}
	t.Logf("%q:\n%s", args, result.Stdout)
	return result.Stdout
}

func commandJSON[T any](t *testing.T, c *testcaddy.Caddy, args ...string) (result T) {
	t.Helper()
	if err := json.Unmarshal([]byte(command(t, c, append(args, "--json")...)), &result); err != nil {
		t.Fatalf("%q: %v", args, err)
	}
	return result
}

// refused runs a command that must fail for a reason, and print no result.
func refused(t *testing.T, c *testcaddy.Caddy, reason string, args ...string) {
	t.Helper()
	result := c.Run(t, "", append([]string{"namedrop"}, args...)...)
	if result.ExitCode != 1 || result.Stdout != "" || !strings.Contains(result.Stderr, reason) {
		t.Errorf("%q: want a failure over %q, got %+v", args, reason, result)
	}
}

func TestTheLoginLinkCommandFindsCaddyByConfigOrAddress(t *testing.T) {
	c := sharedCaddy(t)
	link := command(t, c, "login-link", "Alice", "--config", c.ConfigFile)
	c.Browser().Get(t, strings.TrimSpace(link)).Want(t, http.StatusOK, testcaddy.Owner)
	refused(t, c, "is Caddy running", "login-link", "alice", "--address", fmt.Sprint("127.0.0.1:", testcaddy.FreePort(t)))
	refused(t, c, "login-link <user>", "login-link")
}

func TestTheGrantsCommandRevokesWithOrWithoutRecords(t *testing.T) {
	c := sharedCaddy(t)
	token := command(t, c, "grants", "create", "Kept.Example.COM.", "--scope", "namedrop-hosts,namedrop-acme", "--label", "router", "--expires", "2d")
	setAddress(t, c, strings.TrimSpace(token), "192.0.2.1").Want(t, http.StatusOK)
	kept := commandJSON[[]struct{ Grant string }](t, c, "records", "list", "kept.example.com")[0].Grant
	gone := commandJSON[testcaddy.Grant](t, c, "grants", "create", "gone.example.com", "--scope", "records")
	setAddress(t, c, gone.Token, "192.0.2.2").Want(t, http.StatusOK)
	wantText(t, command(t, c, "grants", "list"), kept, gone.ID, "kept.example.com", "namedrop-hosts namedrop-acme", "router")

	command(t, c, "grants", "revoke", kept)
	command(t, c, "grants", "revoke", gone.ID, "--with-records")
	setAddress(t, c, strings.TrimSpace(token), "192.0.2.3").Want(t, http.StatusUnauthorized)
	c.WantAnswer(t, "kept.example.com", dns.TypeA, "192.0.2.1")
	c.WantAnswer(t, "gone.example.com", dns.TypeA)
	wantText(t, command(t, c, "history", "gone.example.com"), "revoked records on gone.example.com", "- gone.example.com 300 A 192.0.2.2")
	refused(t, c, kept, "grants", "revoke", kept)
	refused(t, c, "no scope", "grants", "create", "a.example.com")
	refused(t, c, "unknown command", "grants", "revok", kept)
}

func TestRecordsAreAddedDeletedAndRestoredFromTheCommandLine(t *testing.T) {
	c := sharedCaddy(t)
	const name = "xn--bcher-kva.example.com"
	command(t, c, "records", "add", "Bücher.example.com.", "a", "192.0.2.1", "--ttl", "60")
	command(t, c, "records", "add", name, "A", "192.0.2.2")
	refused(t, c, "exists", "records", "add", name, "A", "192.0.2.2")
	refused(t, c, "--all", "records", "delete", name, "A")
	refused(t, c, "value is missing", "records", "delete", name, "A", "")
	refused(t, c, "no such A record", "records", "delete", name, "A", "192.0.2.9")
	c.Admin(t, http.MethodDelete, "/namedrop/records?type=A&valu=192.0.2.1&name="+name, "").Want(t, http.StatusBadRequest, "valu")
	wantText(t, command(t, c, "records", "list", "example.com", "--type", "ns"), "config (fixed)", "ns1.example.com")
	if found := commandJSON[[]struct{ TTL int }](t, c, "records", "list", name, "--search", "192.0.2.2"); len(found) != 1 || found[0].TTL != 60 {
		t.Errorf("the search found %v", found)
	}

	command(t, c, "records", "delete", name, "A", "--all")
	c.WantAnswer(t, name, dns.TypeA)
	events := commandJSON[struct{ Events []struct{ Change string } }](t, c, "history", name).Events
	wantText(t, command(t, c, "history", name, "--limit", "1"), events[0].Change, "admin API", "older; --offset 1")
	command(t, c, "history", "undo", events[0].Change)
	c.WantAnswer(t, name, dns.TypeA, "192.0.2.1", "192.0.2.2")
	refused(t, c, "since", "history", "undo", events[0].Change)
}

func TestControlCharactersDoNotReachTheTerminal(t *testing.T) {
	c := sharedCaddy(t)
	const name, text = "bell.example.com", "a\x1b[2J\u009b\r\u202e&b"
	output := command(t, c, "records", "add", name, "TXT", text) +
		command(t, c, "records", "list", name) + command(t, c, "history", name) + command(t, c, "history", name, "--json") +
		c.Run(t, "", "namedrop", "records", "add", name, "TXT", text).Stderr
	if strings.ContainsAny(output, "\x1b\u009b\r\u202e") {
		t.Errorf("the output is %q", output)
	}
	if got := commandJSON[[]struct{ Value string }](t, c, "records", "delete", name, "TXT", text); got[0].Value != text {
		t.Errorf("--json gives the value as %q", got[0].Value)
	}
}

func TestTheClaimsCommandTakesANameBack(t *testing.T) {
	c := testcaddy.Start(t, testcaddy.Config{Zone: "open\n", App: "user bob %HASH%"})
	c.SignIn(t, "bob").Approve(t, "/namedrop/authorize?"+url.Values{
		"response_type": {"code"}, "client_id": {clientID}, "redirect_uri": {redirectURI}, "scope": {"namedrop-hosts"},
	}.Encode(), testcaddy.Zone, "shop")
	command(t, c, "records", "add", "shop.example.com", "A", "192.0.2.1")
	wantText(t, command(t, c, "claims", "list"), "shop.example.com  bob")

	command(t, c, "claims", "release", "Shop.example.com.")
	c.WantAnswer(t, "shop.example.com", dns.TypeA)
	wantText(t, command(t, c, "claims", "list", "--json"), "[]")
	wantText(t, command(t, c, "history"), "released shop.example.com (owner bob)")
	refused(t, c, "no claim", "claims", "release", "shop.example.com")
}
