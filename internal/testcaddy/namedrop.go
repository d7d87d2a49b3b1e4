package testcaddy

import (
	"net/http"
	"testing"
)

// Grant is a token from the admin API.
type Grant struct{ ID, Token string }

// Grant issues a token for a host in [Zone], with the scope "records" if none
// is given.
func (c *Caddy) Grant(t testing.TB, host string, scopes ...string) Grant {
	t.Helper()
	return c.GrantIn(t, Zone, host, scopes...)
}

// GrantIn is Grant for any domain.
func (c *Caddy) GrantIn(t testing.TB, domain, host string, scopes ...string) (grant Grant) {
	t.Helper()
	if len(scopes) == 0 {
		scopes = []string{"records"}
	}
	body := JSON(t, map[string]any{"domain": domain, "host": host, "scopes": scopes, "label": "test"})
	c.adminPost(t, "/namedrop/grants", body, &grant)
	return grant
}

// Credential issues a grant of a kind, "token", "digest" or "tsig", for a host in [Zone].
func (c *Caddy) Credential(t testing.TB, kind, host, scope string) (grant Grant) {
	t.Helper()
	body := JSON(t, map[string]any{"domain": Zone, "host": host, "scopes": []string{scope}, "credential": kind})
	c.adminPost(t, "/namedrop/grants", body, &grant)
	return grant
}

// LoginLink returns a one-time sign-in link.
func (c *Caddy) LoginLink(t testing.TB, user string) string {
	t.Helper()
	var link struct{ URL string }
	c.adminPost(t, "/namedrop/login-links", JSON(t, map[string]string{"user": user}), &link)
	return link.URL
}

func (c *Caddy) adminPost(t testing.TB, path, body string, reply any) {
	t.Helper()
	c.Admin(t, http.MethodPost, path, body).Want(t, http.StatusOK).Decode(t, reply)
}

// Record is a record of the NameDrop API.
type Record struct {
	Domain   string `json:"domain,omitempty"`
	Host     string `json:"host,omitempty"`
	Type     string `json:"type"`
	Value    string `json:"value,omitempty"`
	TTL      int    `json:"ttl,omitempty"`
	Priority int    `json:"priority,omitempty"`
}

// Call makes a record call, such as "set-records", under the default base path.
func (c *Caddy) Call(t testing.TB, call, token string, records ...Record) Response {
	t.Helper()
	body := JSON(t, map[string]any{"token": token, "records": records})
	return c.Do(t, http.MethodPost, "/namedrop/"+call, body)
}

// Records returns the records of a call, which must have succeeded.
func (r Response) Records(t testing.TB) []Record {
	t.Helper()
	var reply struct {
		Type    string
		Records []Record
	}
	r.Want(t, http.StatusOK).Decode(t, &reply)
	if reply.Type != "success" || reply.Records == nil {
		t.Fatalf("%s: want a success with an array of records, got %s", r.URL, r.Body)
	}
	return reply.Records
}
