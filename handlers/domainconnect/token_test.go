package domainconnect_test

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func basicHeader(user, password string) string {
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))
}

func TestTokenRefreshInBothDrafts(t *testing.T) {
	a := newAsyncApp(t).connect("scope", "mail")
	// domainconnect_python has its credentials in the query as well as the body.
	inQuery := "&client_id=async.example&client_secret=" + url.QueryEscape(asyncSecret)
	for _, name := range []string{"refresh_token", "code"} {
		old := a.Access
		a.tokens("grant_type=refresh_token&"+name+"="+a.Refresh+inQuery).Want(t, http.StatusOK).Decode(t, a)
		if a.Access == old {
			t.Error("the access token is the same")
		}
		a.call("mail/apply", "").Want(t, http.StatusOK)
	}
}

func TestTokenTakesFormsAndBasic(t *testing.T) {
	a := newAsyncApp(t)
	swap := func() url.Values { return url.Values{"grant_type": {"authorization_code"}, "code": {a.code()}} }
	form := swap()
	form.Set("client_id", "async.example")
	form.Set("client_secret", asyncSecret)
	a.PostForm(t, "/domain-connect/v2/OAuth/access_token", form).Want(t, http.StatusOK, "access_token")
	for _, secret := range []string{asyncSecret, url.QueryEscape(asyncSecret)} {
		a.PostForm(t, tokenURL, swap(), basicHeader("async.example", secret)).Want(t, http.StatusOK, "access_token")
	}
	a.PostForm(t, tokenURL, swap(), basicHeader("async.example", "wrong")).Want(t, http.StatusUnauthorized, "invalid_client")
}

func TestTokenRefusals(t *testing.T) {
	a := newAsyncApp(t).connect()
	swap, other := "grant_type=authorization_code&code="+a.code(), `{"client_id":"other.example","client_secret":"another-secret"}`
	for _, c := range []struct{ query, body, want string }{
		{swap, `{"client_id":"async.example"}`, "invalid_client"},
		{swap, `{"client_id":"async.example","client_secret":"another-secret"}`, "invalid_client"},
		{swap, `{"client_id":"stranger.example","client_secret":"x"}`, "invalid_client"},
		{swap, other, "invalid_grant"},
		{swap + "&redirect_uri=https://async.example/first", credentials, "invalid_grant"},
		{"grant_type=refresh_token&refresh_token=" + a.Refresh, other, "invalid_grant"},
		{"grant_type=refresh_token", credentials, "invalid_request"},
		{"grant_type=password", credentials, "unsupported_grant_type"},
		{"", credentials, "invalid_request"},
	} {
		// domainconnect_python reads the error only from a 400.
		a.Do(t, http.MethodPost, tokenURL+"?"+c.query, c.body).Want(t, http.StatusBadRequest, `"error":"`+c.want+`"`)
	}
	a.tokens(swap).Want(t, http.StatusOK).Decode(t, a)
	a.tokens(swap).Want(t, http.StatusBadRequest, "invalid_grant")
	a.call("site/revert", "").Want(t, http.StatusUnauthorized)
}

func TestTokenLimitsWrongSecrets(t *testing.T) {
	c := testcaddy.Start(t, asyncConfig("2/h"))
	try := func(body string) testcaddy.Response {
		return c.Do(t, http.MethodPost, tokenURL+"?grant_type=authorization_code&code=unknown", body)
	}
	for range 3 {
		try(credentials).Want(t, http.StatusBadRequest, "invalid_grant")
	}
	for range 2 {
		try(`{"client_id":"async.example","client_secret":"guess"}`).Want(t, http.StatusBadRequest, "invalid_client")
	}
	if reply := try(credentials).Want(t, http.StatusTooManyRequests, "sign_in_failures"); reply.Header.Get("Retry-After") == "" {
		t.Error("there is no Retry-After")
	}
	if strings.Contains(c.Log(), asyncSecret) {
		t.Error("the log has the secret")
	}
}

func TestClientWithAFaultyRedirectURIStopsTheStart(t *testing.T) {
	config := asyncConfig("off")
	config.Site = strings.Replace(config.Site, "https://async.example/first", "http://async.example/first", 1)
	if output := testcaddy.New(t, config).FailToStart(t); !strings.Contains(output, "must use https") {
		t.Errorf("the output is %s", output)
	}
}

func TestRemovingAClientStopsItsTokens(t *testing.T) {
	config := asyncConfig("off")
	a := (&asyncApp{Caddy: testcaddy.Start(t, config), t: t, host: "www"}).connect("scope", "mail")
	a.call("mail/apply", "").Want(t, http.StatusOK)
	config.Site = strings.Replace(config.Site, "client async.example", "client renamed.example", 1)
	a.Reload(t, config)
	a.call("mail/revert", "").Want(t, http.StatusUnauthorized, "no longer registered")
}
