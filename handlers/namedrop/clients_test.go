package namedrop_test

import (
	"context"
	"encoding/base64"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"
	"golang.org/x/oauth2"
)

func basic(user, password string) string {
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))
}

func TestGoOAuth2Library(t *testing.T) {
	for name, style := range map[string]oauth2.AuthStyle{"header": oauth2.AuthStyleInHeader, "body": oauth2.AuthStyleInParams} {
		t.Run(name, func(t *testing.T) {
			c, host, verifier := shared(t), newHost(), oauth2.GenerateVerifier()
			ctx := context.WithValue(t.Context(), oauth2.HTTPClient, c.Client)
			app := oauth2.Config{
				ClientID: appID, RedirectURL: appRedirect, Scopes: []string{"namedrop-hosts", "namedrop-acme"},
				Endpoint: oauth2.Endpoint{AuthURL: c.URL + "/namedrop/authorize", TokenURL: c.URL + "/namedrop/token", AuthStyle: style},
			}
			back := c.SignIn(t, "alice").Approve(t, app.AuthCodeURL("s", oauth2.S256ChallengeOption(verifier)), "example.com", host)
			token, err := app.Exchange(ctx, back.Query().Get("code"), oauth2.VerifierOption(verifier))
			if err != nil {
				t.Fatal(err)
			}

			token.AccessToken = "" // so that the library refreshes first
			response, err := app.Client(ctx, token).Post(c.URL+"/namedrop/set-records", "application/json",
				strings.NewReader(`{"records":[{"type":"A","value":"192.0.2.1"}]}`))
			if err != nil {
				t.Fatal(err)
			}
			response.Body.Close()
			c.WantAnswer(t, host+".example.com", dns.TypeA, "192.0.2.1")

			c.PostForm(t, "/namedrop/revoke", url.Values{"token": {token.RefreshToken}}).Want(t, http.StatusOK)
			_, err = app.TokenSource(ctx, token).Token()
			if failure, ok := errors.AsType[*oauth2.RetrieveError](err); !ok || failure.ErrorCode != "invalid_grant" {
				t.Errorf("refreshing a revoked grant: got %v, want invalid_grant", err)
			}
		})
	}
}

func TestRequestsOfNamedropJS(t *testing.T) {
	c, host := shared(t), newHost()
	page, short := appID+"/setup?step=2", strings.Repeat("v", 32)
	back := c.SignIn(t, "alice").Approve(t, authorizeURL("client_id", page, "redirect_uri", page,
		"code_challenge", oauth2.S256ChallengeFromVerifier(short), "code_challenge_method", "S256"), "example.com", host)
	response := swap(t, c, back.Query().Get("code"), "client_id", page, "redirect_uri", page, "code_verifier", short)
	wantHeader(t, response, "Access-Control-Allow-Origin", "*")

	h := holder{c, t, host, tokensOf(t, response).Access}
	post := func(path, body string) {
		response = h.post(path, body, "Content-Type: text/plain", "Origin: "+appID)
		wantHeader(t, response, "Access-Control-Allow-Origin", "*")
	}
	post("/get-records", `{"token":"$TOKEN","records":[]}`)
	h.want(response)
	post("/create-records", `{"token":"$TOKEN","records":[{"type":"A","value":"192.0.2.1"}]}`)
	h.want(response, "H A 192.0.2.1")
	post("/set-records", `{"token":"$TOKEN","records":[{"type":"CNAME","value":"app.example.org"}]}`)
	if got := wantError(t, response, http.StatusConflict); got.Requested.Type != "CNAME" || len(got.Conflicting) != 1 || got.Conflicting[0].Value != "192.0.2.1" {
		t.Errorf("got %s", response.Body)
	}
	post("/set-records", `{"token":"$TOKEN","delete_conflicting":true,"records":[{"type":"CNAME","value":"app.example.org"}]}`)
	h.want(h.call("get"), "H CNAME app.example.org")
}

func TestRequestsOfNamedropLibdns(t *testing.T) {
	h := newHolder(t, "namedrop-acme")
	for _, value := range []string{"first", "second"} {
		body := `{"token":"$TOKEN","domain":"example.com.","records":[{"host":"_acme-challenge.$HOST","type":"TXT","value":"` + value + `","ttl":0}]}`
		want := []record{{Domain: "example.com", Host: "_acme-challenge." + h.host, Type: "TXT", Value: value, TTL: 10}}
		if got := h.post("/create-records", body).Records(t); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	h.want(h.post("/get-records", `{"token":"$TOKEN","domain":"example.com","records":null}`),
		"_acme-challenge.H TXT first", "_acme-challenge.H TXT second")
}

func TestRequestsOfNamedropGo(t *testing.T) {
	c := shared(t)
	h := holder{c, t, "", c.GrantIn(t, "example.net", "", "namedrop-hosts").Token}
	h.call("set", record{Type: "A", Value: "192.0.2.1"}, record{Host: "*.", Type: "A", Value: "192.0.2.1"},
		record{Type: "AAAA", Value: "2001:db8::1"}, record{Host: "*.", Type: "AAAA", Value: "2001:db8::1"}).Records(t)
	for _, name := range []string{"example.net", "any.example.net"} {
		c.WantAnswer(t, name, dns.TypeA, "192.0.2.1")
		c.WantAnswer(t, name, dns.TypeAAAA, "2001:db8::1")
	}
}

func TestRequestsOfBoringproxyAndNamedropRS(t *testing.T) {
	for client, secret := range map[string]string{"app.example.org": "", appID: "dummy"} {
		c, host, redirect := shared(t), newHost(), client+"/namedrop/callback"
		back := c.SignIn(t, "alice").Approve(t,
			authorizeURL("client_id", client, "redirect_uri", redirect, "scope", "subdomain", "access_type", "offline"), "example.com", host)
		if !strings.HasPrefix(back.String(), appID+"/namedrop/callback?") {
			t.Fatalf("sent back to %s", back)
		}
		form := url.Values{"grant_type": {"authorization_code"}, "code": {back.Query().Get("code")}, "redirect_uri": {redirect}}
		h := holder{c, t, host, tokensOf(t, c.PostForm(t, "/namedrop/token", form, basic(url.QueryEscape(client), secret))).Access}

		var data struct{ Scopes, Permissions []permission }
		c.Do(t, http.MethodGet, "/namedrop/token-data?access_token="+h.token, "").Decode(t, &data)
		if want := []permission{{"namedrop-hosts", "example.com", host}}; !slices.Equal(data.Scopes, want) || !slices.Equal(data.Permissions, want) {
			t.Errorf("got %v, want %v under both names", data, want)
		}
		h.post("/records?access_token=$TOKEN", `{"domain":"example.com","host":"$HOST","type":"A","value":"192.0.2.1","ttl":300,"priority":0}`).Records(t)
		c.WantAnswer(t, h.name(), dns.TypeA, "192.0.2.1")
	}
}
