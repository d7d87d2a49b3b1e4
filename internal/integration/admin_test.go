package integration

import (
	"net/http"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

var sharedCaddy = testcaddy.Shared(testcaddy.Config{})

func TestAGrantIsListedWithoutItsTokenUntilItIsRevoked(t *testing.T) {
	c := sharedCaddy(t)
	grant := c.GrantIn(t, "Example.COM.", "Shop", "namedrop-hosts")
	setAddress(t, c, grant.Token, "192.0.2.1").Want(t, http.StatusOK)
	c.Call(t, "set-records", grant.Token, testcaddy.Record{Type: "TXT", Value: "x"}).Want(t, http.StatusForbidden)
	c.Call(t, "set-records", grant.Token, testcaddy.Record{Host: "myshop", Type: "A", Value: "192.0.2.1"}).Want(t, http.StatusForbidden)

	list := c.Admin(t, http.MethodGet, "/namedrop/grants", "").Want(t, http.StatusOK, grant.ID, `"shop"`, "namedrop-hosts")
	if strings.Contains(list.Body, grant.Token) {
		t.Error("the list shows the token")
	}

	c.Admin(t, http.MethodDelete, "/namedrop/grants/"+grant.ID, "").Want(t, http.StatusOK)
	setAddress(t, c, grant.Token, "192.0.2.2").Want(t, http.StatusUnauthorized)
	if list := c.Admin(t, http.MethodGet, "/namedrop/grants", "").Want(t, http.StatusOK); strings.Contains(list.Body, grant.ID) {
		t.Error("the list shows the revoked grant")
	}
}

func TestALoginLinkWorksOnce(t *testing.T) {
	c := sharedCaddy(t)
	link := c.LoginLink(t, "Alice")
	c.Browser().Get(t, link).Want(t, http.StatusOK, "Signed in as", testcaddy.Owner)
	if again := c.Browser().Get(t, link); again.Status < http.StatusBadRequest || strings.Contains(again.Body, "Signed in as") {
		t.Errorf("the second use got %d:\n%s", again.Status, again.Body)
	}
}

func TestAWrongAdminCallNamesItsFault(t *testing.T) {
	for _, test := range []struct {
		method, path, body string
		status             int
		want               string
	}{
		{"POST", "grants", `{"domain": "example.com", "scopes": ["everything"]}`, 400, "everything"},
		{"POST", "grants", `{"domain": "example.com"}`, 400, "scope"},
		{"POST", "grants", `{"domain": "example.com", "host": "a..b", "scopes": ["records"]}`, 400, "a..b"},
		// Read as no host, this would grant the whole zone.
		{"POST", "grants", `{"domain": "example.com", "hots": "a", "scopes": ["records"]}`, 400, "hots"},
		{"POST", "grants", `{"domain": "example.net", "scopes": ["records"]}`, 404, "example.net"},
		{"POST", "grants", `{`, 400, "JSON"},
		{"PUT", "grants", "", 405, "POST"},
		{"DELETE", "grants/0123456789abcdef", "", 404, "0123456789abcdef"},
		{"POST", "login-links", `{}`, 400, "user"},
	} {
		t.Run(test.method+" "+test.path+" "+test.body, func(t *testing.T) {
			sharedCaddy(t).Admin(t, test.method, "/namedrop/"+test.path, test.body).Want(t, test.status, test.want)
		})
	}
}
