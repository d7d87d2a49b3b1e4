package namedrop_test

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// The pair in RFC 7636 appendix B.
const (
	verifier  = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk"
	challenge = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"
)

func TestUnsafeRedirectGetsAnErrorPage(t *testing.T) {
	c := shared(t)
	owner := c.SignIn(t, "alice")
	for _, test := range []struct{ client, redirect, says string }{
		{appID, "https://app.example.org.other.example/cb", "same origin"},
		{appID, "https://app.example.org:8443/cb", "same origin"},
		{appID, "http://app.example.org/cb", "same origin"},
		{appID, "https://app.example.org@other.example/cb", "user or password"},
		{appID, `https://app.example.org\@other.example/cb`, "not an http or https URL"},
		{appID, appRedirect + "#top", "fragment"},
		{appID + "/mine/", appID + "/theirs/cb", "must start with"},
		{appID + "/mine/", appID + "/mine/%2e%2e/theirs", ".."},
		{"javascript:alert(1)", "javascript:alert(1)", "not an http or https URL"},
		{"http://app.example.org", "http://app.example.org/cb", "PKCE"},
		{"http://127.0.0.1.example.org", "http://127.0.0.1.example.org/cb", "PKCE"},
		{"", appRedirect, "client_id is missing"},
		{appID, "", "redirect_uri is missing"},
	} {
		t.Run(test.redirect, func(t *testing.T) {
			target := authorizeURL("client_id", test.client, "redirect_uri", test.redirect)
			for _, b := range []*testcaddy.Browser{owner, c.Browser()} {
				wantHeader(t, b.Do(t, http.MethodGet, target, "").Want(t, http.StatusBadRequest, test.says), "Location", "")
			}
		})
	}
}

func TestApprovalReturnsToTheApp(t *testing.T) {
	c := shared(t)
	owner := c.SignIn(t, "alice")
	for _, test := range []struct{ client, redirect, challenge, start string }{
		{appID, appRedirect, "", appRedirect + "?code="},
		{"HTTPS://App.Example.ORG:443/", appRedirect, "", appRedirect + "?code="},
		{appID, appRedirect + "?tab=2&code=old", "", appRedirect + "?tab=2&code="},
		{"http://localhost:3000", "http://localhost:3000/cb", "", "http://localhost:3000/cb?code="},
		{"http://[::1]:3000", "http://[::1]:3000/cb", "", "http://[::1]:3000/cb?code="},
		{"http://192.0.2.7:3000", "http://192.0.2.7:3000/cb", challenge, "http://192.0.2.7:3000/cb?code="},
	} {
		t.Run(test.redirect, func(t *testing.T) {
			request := []string{"client_id", test.client, "redirect_uri", test.redirect}
			if test.challenge != "" {
				request = append(request, "code_challenge", challenge, "code_challenge_method", "S256", "code_verifier", verifier)
			}
			back := owner.Approve(t, authorizeURL(request...), "example.com", newHost())
			if query := back.Query(); !strings.HasPrefix(back.String(), test.start) || query.Get("state") != "a b&c" || query.Get("iss") != c.URL+"/namedrop" {
				t.Fatalf("got %s, want %s… with state and iss", back, test.start)
			}
			tokensOf(t, swap(t, c, back.Query().Get("code"), request...))
		})
	}
}

func wantSentBack(t *testing.T, response testcaddy.Response, code string) {
	t.Helper()
	back := response.Location(t)
	if query := back.Query(); back.Host != "app.example.org" || query.Get("error") != code || query.Get("state") != "a b&c" || query.Has("code") {
		t.Errorf("got %s, want the error %s with the state", back, code)
	}
}

func TestFaultyRequestIsToldToTheAppOnlyAfterSignIn(t *testing.T) {
	c := shared(t)
	owner := c.SignIn(t, "alice")
	for _, test := range [][]string{
		{"invalid_request", "response_type", ""},
		{"unsupported_response_type", "response_type", "token"},
		{"invalid_scope", "scope", ""},
		{"invalid_scope", "scope", "records"},
		{"invalid_scope", "scope", "namedrop-hosts other"},
		{"invalid_request", "code_challenge", challenge},
		{"invalid_request", "code_challenge", challenge, "code_challenge_method", "plain"},
		{"invalid_request", "code_challenge", "short", "code_challenge_method", "S256"},
	} {
		wantSentBack(t, owner.Get(t, authorizeURL(test[1:]...)), test[0])
		c.Browser().Get(t, authorizeURL(test[1:]...)).Want(t, http.StatusOK, "Sign in to continue")
	}
}

func TestDenyReturnsAccessDenied(t *testing.T) {
	owner := shared(t).SignIn(t, "alice")
	wantSentBack(t, owner.Submit(t, owner.Get(t, authorizeURL()), "deny", nil), "access_denied")
}

func TestConsentPageShowsWhoAsksForWhat(t *testing.T) {
	h := newHolder(t)
	h.call("create", record{Type: "A", Value: "192.0.2.77"}, record{Type: "TXT", Value: "v=spf1 <b> -all"},
		record{Type: "TXT", Value: "out of scope"}).Records(t)
	owner := h.SignIn(t, "alice")
	page := owner.Get(t, authorizeURL("client_id", "https://аpple.example", "redirect_uri", "https://аpple.example/cb",
		"scope", "namedrop-hosts namedrop-mail namedrop-acme namedrop-atproto-handle"))
	page = owner.Submit(t, page, "preview", url.Values{"host": {h.host}}).Want(t, http.StatusOK,
		"xn--pple-43d.example</span> asks", "Choose the servers", "Set up mail", "Get TLS certificates", "AT Protocol handle",
		h.name(), "192.0.2.77", "v=spf1 &lt;b&gt; -all")
	for _, hidden := range []string{"аpple", "out of scope", "example.net", "<script"} {
		if strings.Contains(page.Body, hidden) {
			t.Errorf("the page shows %q:\n%s", hidden, page.Body)
		}
	}
}

func TestHostIsReadAsPeopleTypeIt(t *testing.T) {
	c := shared(t)
	owner := c.SignIn(t, "alice")
	for typed, host := range map[string]string{
		" Blog ": "blog", "blog.example.com": "blog", "Blog.Example.com.": "blog", "bücher": "xn--bcher-kva", "": "", "@": "",
	} {
		code := owner.Approve(t, authorizeURL(), "example.com", typed).Query().Get("code")
		want := []permission{{"namedrop-hosts", "example.com", host}}
		if got := tokensOf(t, swap(t, c, code)).Permissions; !slices.Equal(got, want) {
			t.Errorf("host %q: got %v, want %v", typed, got, want)
		}
	}
}

func TestOwnerApprovesOnlyTheirOwnNames(t *testing.T) {
	owner := shared(t).SignIn(t, "alice")
	page := owner.Get(t, authorizeURL())
	for _, test := range []struct {
		domain, host string
		status       int
	}{
		{"example.net", "blog", http.StatusForbidden},
		{"example.com", "bob.nested", http.StatusForbidden},
		{"example.com", "blog.example.net.", http.StatusBadRequest},
		{"example.com", "two words", http.StatusBadRequest},
		{"example.com", `"><script>`, http.StatusBadRequest},
	} {
		again := owner.Submit(t, page, "approve", url.Values{"domain": {test.domain}, "host": {test.host}})
		if got := again.Want(t, test.status, `role="alert"`).Form(t, "approve").Values.Get("host"); got != test.host {
			t.Errorf("the form came back with host %q, want %q", got, test.host)
		}
	}
}

func TestFormsFromElsewhereAreRefused(t *testing.T) {
	c := shared(t)
	owner, other := c.SignIn(t, "alice"), c.SignIn(t, "alice")
	for _, button := range []string{"approve", "Sign out"} {
		form := owner.Get(t, authorizeURL()).Form(t, button)
		send := func(b *testcaddy.Browser, headers ...string) testcaddy.Response {
			return b.Do(t, http.MethodPost, form.Action.String(), form.Values.Encode(), append(headers, formType)...)
		}
		for _, header := range []string{"Origin: http://app.example.com", "Origin: null", "Sec-Fetch-Site: same-site"} {
			send(owner, header).Want(t, http.StatusForbidden, "was not sent from")
		}
		send(other).Want(t, http.StatusForbidden, "does not belong to your sign-in")
		csrf := form.Values.Get("csrf")
		form.Values.Del("csrf")
		send(owner).Want(t, http.StatusForbidden, "does not belong to your sign-in")
		form.Values.Set("csrf", csrf)
		send(owner).Want(t, http.StatusSeeOther)
	}
}

func TestGetNeverApproves(t *testing.T) {
	owner := shared(t).SignIn(t, "alice")
	form := owner.Get(t, authorizeURL()).Form(t, "approve")
	owner.Get(t, form.Action.String()+"&"+form.Values.Encode()).Want(t, http.StatusOK, "asks to use your domain")
}

func TestPagesCannotBeFramedOrReadByScripts(t *testing.T) {
	c := shared(t)
	owner := c.SignIn(t, "alice")
	owner.Headers = []string{"Origin: " + appID}
	for _, page := range []testcaddy.Response{
		owner.Get(t, authorizeURL()), owner.Get(t, "/namedrop/"), owner.Get(t, "/namedrop/authorize"),
		owner.Get(t, "/namedrop/absent"), c.Browser().Get(t, "/namedrop/login"),
	} {
		policy := page.Header.Get("Content-Security-Policy")
		if !strings.HasPrefix(policy, "default-src 'none';") || !strings.Contains(policy, "frame-ancestors 'none'") || strings.Contains(policy, "unsafe") {
			t.Errorf("%s: got the policy %q", page.URL.Path, policy)
		}
		wantHeader(t, page, "X-Frame-Options", "DENY")
		wantHeader(t, page, "Cache-Control", "no-store")
		wantHeader(t, page, "Access-Control-Allow-Origin", "")
	}
}
