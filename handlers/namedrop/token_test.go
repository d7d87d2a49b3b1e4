package namedrop_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func refresh(t *testing.T, c *testcaddy.Caddy, token string, changes ...string) testcaddy.Response {
	t.Helper()
	return c.PostForm(t, "/namedrop/token", changed(url.Values{"grant_type": {"refresh_token"}, "refresh_token": {token}}, changes))
}

func wantOAuthError(t *testing.T, response testcaddy.Response, code string) {
	t.Helper()
	var reply struct {
		Error       string
		Description string `json:"error_description"`
	}
	response.Want(t, http.StatusBadRequest).Decode(t, &reply)
	if reply.Error != code || reply.Description == "" {
		t.Errorf("got %s, want %s with a description", response.Body, code)
	}
	wantHeader(t, response, "Access-Control-Allow-Origin", "*")
}

func wantRevoked(t *testing.T, c *testcaddy.Caddy, got tokens) {
	t.Helper()
	wantError(t, c.Call(t, "get-records", got.Access), http.StatusUnauthorized)
	wantOAuthError(t, refresh(t, c, got.Refresh), "invalid_grant")
}

func TestCodeGivesTokensForAnHour(t *testing.T) {
	c := shared(t)
	response := swap(t, c, newCode(t, c, "scope", "namedrop-hosts namedrop-acme"))
	got := tokensOf(t, response)
	if got.Type != "bearer" || got.ExpiresIn != 3600 || len(got.Permissions) != 2 {
		t.Errorf("got %s", response.Body)
	}
	wantHeader(t, response, "Cache-Control", "no-store")
	c.Call(t, "get-records", got.Access).Records(t)
}

func TestSecretsWorkOnlyInTheirOwnPlace(t *testing.T) {
	c := shared(t)
	code := newCode(t, c)
	wantError(t, c.Call(t, "get-records", code), http.StatusUnauthorized)
	got := tokensOf(t, swap(t, c, code))
	wantError(t, c.Call(t, "get-records", got.Refresh), http.StatusUnauthorized)
	wantOAuthError(t, refresh(t, c, got.Access), "invalid_grant")
	wantOAuthError(t, swap(t, c, got.Refresh), "invalid_grant")
	for _, secret := range []string{code, got.Access, got.Refresh} {
		if strings.Contains(c.Log(), secret) {
			t.Errorf("the log holds %s", secret)
		}
	}
}

func TestCodeIsBoundToItsRequestAndOnlyAValidReplayRevokes(t *testing.T) {
	c := shared(t)
	code := newCode(t, c, "code_challenge", challenge, "code_challenge_method", "S256")
	tryWrongSwaps := func() {
		for _, wrong := range [][]string{
			{"client_id", "https://other.example"}, {"redirect_uri", appID + "/other"},
			{"code_verifier", ""}, {"code_verifier", challenge},
		} {
			wantOAuthError(t, swap(t, c, code, append([]string{"code_verifier", verifier}, wrong...)...), "invalid_grant")
		}
	}
	tryWrongSwaps()
	got := tokensOf(t, swap(t, c, code, "code_verifier", verifier))
	tryWrongSwaps()
	c.Call(t, "get-records", got.Access).Records(t)

	wantOAuthError(t, swap(t, c, code, "code_verifier", verifier), "invalid_grant")
	wantRevoked(t, c, got)
}

// RFC 9700 section 4.8.2: else the challenge could be stripped from the request.
func TestVerifierWithoutAChallengeIsRefused(t *testing.T) {
	c := shared(t)
	wantOAuthError(t, swap(t, c, newCode(t, c), "code_verifier", verifier), "invalid_grant")
}

func TestRefreshTokenLastsUntilASuccessorIsUsed(t *testing.T) {
	for _, stale := range []string{"predecessor", "sibling"} {
		t.Run(stale, func(t *testing.T) {
			c := shared(t)
			first := tokensOf(t, swap(t, c, newCode(t, c)))
			lost, kept := tokensOf(t, refresh(t, c, first.Refresh)), tokensOf(t, refresh(t, c, first.Refresh))
			if kept.Refresh == first.Refresh || kept.Refresh == lost.Refresh {
				t.Fatal("a refresh token was given twice")
			}
			last := tokensOf(t, refresh(t, c, kept.Refresh))
			c.Call(t, "get-records", last.Access).Records(t)

			wantOAuthError(t, refresh(t, c, map[string]string{"predecessor": first.Refresh, "sibling": lost.Refresh}[stale]), "invalid_grant")
			wantRevoked(t, c, last)
		})
	}
}

func TestRefreshIsForItsClientOnly(t *testing.T) {
	c := shared(t)
	got := tokensOf(t, swap(t, c, newCode(t, c)))
	wantOAuthError(t, refresh(t, c, got.Refresh, "client_id", "https://other.example"), "invalid_grant")
	tokensOf(t, refresh(t, c, got.Refresh, "client_id", appID))
}

func TestRevokingEitherTokenEndsTheGrant(t *testing.T) {
	c := shared(t)
	a, b := tokensOf(t, swap(t, c, newCode(t, c))), tokensOf(t, swap(t, c, newCode(t, c)))
	for _, token := range []string{a.Access, b.Refresh, b.Refresh, "unknown"} {
		c.PostForm(t, "/namedrop/revoke", url.Values{"token": {token}}).Want(t, http.StatusOK)
	}
	wantRevoked(t, c, a)
	wantRevoked(t, c, b)
	wantOAuthError(t, c.PostForm(t, "/namedrop/revoke", nil), "invalid_request")
}

func TestFaultyTokenRequestsGetOAuthErrors(t *testing.T) {
	c := shared(t)
	for body, code := range map[string]string{
		"":                                     "invalid_request",
		"%zz":                                  "invalid_request",
		`{"grant_type":"refresh_token"}`:       "invalid_request",
		"grant_type=password":                  "unsupported_grant_type",
		"grant_type=authorization_code":        "invalid_request",
		"grant_type=authorization_code&code=x": "invalid_request",
		"grant_type=refresh_token":             "invalid_request",
		"grant_type=refresh_token&refresh_token=a":                 "invalid_grant",
		"grant_type=refresh_token&refresh_token=a&refresh_token=b": "invalid_request",
	} {
		wantOAuthError(t, c.Do(t, http.MethodPost, "/namedrop/token", body, formType), code)
	}
}

func TestMetadataNamesTheEndpoints(t *testing.T) {
	c := shared(t)
	issuer := c.URL + "/namedrop"
	for _, path := range []string{"/.well-known/oauth-authorization-server/namedrop", "/namedrop/.well-known/oauth-authorization-server"} {
		c.Do(t, http.MethodGet, path, "").Want(t, http.StatusOK, `"issuer":"`+issuer+`"`,
			`"authorization_endpoint":"`+issuer+`/authorize"`, `"token_endpoint":"`+issuer+`/token"`,
			`"revocation_endpoint":"`+issuer+`/revoke"`, `"code_challenge_methods_supported":["S256"]`, "namedrop-atproto-handle")
	}
}
