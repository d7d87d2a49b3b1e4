package namedrop_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func TestTokenMayComeAsABearerHeaderButNeverAsACookie(t *testing.T) {
	h := newHolder(t)
	h.want(h.post("/set-records", `{"records":[{"type":"A","value":"192.0.2.1"}]}`, "Authorization: Bearer "+h.token), "H A 192.0.2.1")
	h.want(h.post("/get-records", "", "Authorization: bearer "+h.token), "H A 192.0.2.1")
	for _, response := range []testcaddy.Response{
		h.post("/get-records", `{"token":"$TOKENx"}`),
		h.SignIn(t, "alice").Do(t, http.MethodPost, "/namedrop/get-records", `{"domain":"example.com"}`),
	} {
		wantError(t, response, http.StatusUnauthorized)
		wantHeader(t, response, "WWW-Authenticate", `Bearer realm="namedrop"`)
	}
}

func TestRouting(t *testing.T) {
	c := shared(t)
	for _, path := range []string{"/", "/namedropper", "/.well-known/other"} {
		c.Do(t, http.MethodGet, path, "").Want(t, http.StatusOK, "passed on")
	}
	c.Do(t, http.MethodGet, "/namedrop//my-ip", "").Want(t, http.StatusOK, "127.0.0.1")
	wantError(t, c.Do(t, http.MethodPost, "/namedrop/absent", ""), http.StatusNotFound)
	wantError(t, c.Do(t, http.MethodGet, "/namedrop/set-records", ""), http.StatusMethodNotAllowed, "POST")
	preflight := c.Do(t, http.MethodOptions, "/namedrop/set-records", "").Want(t, http.StatusNoContent)
	wantHeader(t, preflight, "Access-Control-Allow-Headers", "Authorization, Content-Type")
}

func TestBasePathMovesEverything(t *testing.T) {
	t.Parallel()
	for _, base := range []string{"", "/api/dns"} {
		c := testcaddy.Start(t, testcaddy.Config{Site: "namedrop {\nbase_path " + base + "/\n}\nrespond 418"})
		back := c.SignIn(t, "alice").Approve(t, strings.Replace(authorizeURL(), "/namedrop", base, 1), "example.com", "blog")
		if got := back.Query().Get("iss"); got != c.URL+base {
			t.Errorf("got the issuer %s, want %s", got, c.URL+base)
		}
		c.Do(t, http.MethodGet, "/.well-known/oauth-authorization-server"+base, "").Want(t, http.StatusOK, c.URL+base+"/token")
		c.Do(t, http.MethodGet, "/namedrop/my-ip", "").Want(t, http.StatusTeapot)
	}
}

func TestMyIPBelievesOnlyTrustedProxies(t *testing.T) {
	t.Parallel()
	proxied := testcaddy.Start(t, testcaddy.Config{Global: "servers {\ntrusted_proxies static 127.0.0.1/32\n}"})
	for c, want := range map[*testcaddy.Caddy]string{shared(t): "127.0.0.1", proxied: "2001:db8::7"} {
		if got := c.Do(t, http.MethodGet, "/namedrop/my-ip", "", "X-Forwarded-For: 2001:db8::7").Body; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestRefusalNamesItsLimit(t *testing.T) {
	t.Parallel()
	c := testcaddy.Start(t, testcaddy.Config{App: `limits {
		request_body 2KiB
		records_per_call 4
		values_per_set 2
		records_per_grant 3
		write_rate 3/h
		sign_in_failures 2/h
	}`})
	wantRefusal := func(t *testing.T, response testcaddy.Response, status int, limit string) {
		t.Helper()
		response.Want(t, status, limit)
		if waits := response.Header.Get("Retry-After") != ""; waits != (status == http.StatusTooManyRequests) {
			t.Errorf("got status %d with Retry-After %q", status, response.Header.Get("Retry-After"))
		}
	}
	one := a("192.0.2.1")
	for limit, records := range map[string][]record{
		"records_per_call":  {one, at("a", one), at("b", one), at("c", one), at("d", one)},
		"values_per_set":    {one, a("192.0.2.2"), a("192.0.2.3")},
		"records_per_grant": {one, at("a", one), at("b", one), at("c", one)},
	} {
		t.Run(limit, func(t *testing.T) {
			h := holder{Caddy: c, t: t, token: tokensOf(t, swap(t, c, newCode(t, c))).Access}
			wantRefusal(t, h.call("set", records...), http.StatusBadRequest, limit)
			h.want(h.call("get"))
		})
	}
	t.Run("request_body", func(t *testing.T) {
		large := strings.Repeat("x", 2049)
		for _, path := range []string{"/set-records", "/token", "/login"} {
			wantRefusal(t, c.Do(t, http.MethodPost, "/namedrop"+path, large), http.StatusRequestEntityTooLarge, "request_body")
		}
	})
	t.Run("write_rate", func(t *testing.T) {
		h := holder{Caddy: c, t: t, host: newHost()}.with()
		for _, value := range []string{"1", "2", "3"} {
			h.call("set", txt(value)).Records(t)
		}
		wantRefusal(t, h.call("set", txt("4")), http.StatusTooManyRequests, "write_rate")
		h.want(h.call("get"), "H TXT 3")
		h.with().call("set", txt("5")).Records(t)
	})
	t.Run("sign_in_failures", func(t *testing.T) {
		signIn := func(password string) testcaddy.Response {
			return c.PostForm(t, "/namedrop/login", url.Values{"user": {"alice"}, "password": {password}})
		}
		for range 3 {
			signIn(testcaddy.Password).Want(t, http.StatusSeeOther)
		}
		for range 2 {
			signIn("wrong").Want(t, http.StatusUnauthorized)
		}
		wantRefusal(t, signIn(testcaddy.Password), http.StatusTooManyRequests, "sign_in_failures")
	})
}
