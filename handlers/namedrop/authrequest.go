package namedrop

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/internal/access"
)

// authRequest is an app's request for consent whose redirect is safe to use.
type authRequest struct {
	client, redirect *url.URL
	params           url.Values
}

// parseAuthRequest checks who asks and where the answer goes. Its errors are
// for the owner's eyes only, never for a redirect.
func parseAuthRequest(query string) (*authRequest, error) {
	params, err := oauth.ParseQuery(query)
	if err != nil {
		return nil, err
	}
	if err := oauth.CheckUnrepeated(params, "client_id", "redirect_uri"); err != nil {
		return nil, err
	}
	a := &authRequest{params: params}
	if a.client, err = oauth.ParseAppURL("client_id", params.Get("client_id")); err != nil {
		return nil, err
	}
	if a.redirect, err = oauth.ParseAppURL("redirect_uri", params.Get("redirect_uri")); err != nil {
		return nil, err
	}
	if a.redirect.Host != a.client.Host || !strings.HasPrefix(a.redirect.String(), a.client.String()) {
		return nil, fmt.Errorf("redirect_uri %q must start with client_id %q and have the same origin", a.redirect, a.client)
	}
	if a.isExposed() && a.challenge() == "" {
		return nil, errors.New("redirect_uri uses plain http, which needs a loopback address or PKCE (code_challenge)")
	}
	return a, nil
}

// isExposed reports whether the code would cross a network unencrypted.
func (a *authRequest) isExposed() bool { return oauth.IsExposed(a.redirect) }

func (a *authRequest) challenge() string {
	return strings.TrimRight(a.params.Get("code_challenge"), "=")
}

var challengeForm = regexp.MustCompile(`^[\w-]{43}$`)

// scopes checks the rest of the request, whose faults the app may be told.
func (a *authRequest) scopes() ([]access.Scope, *oauth.Error) {
	if err := oauth.CheckUnrepeated(a.params, "response_type", "scope", "state", "code_challenge", "code_challenge_method"); err != nil {
		return nil, oauth.Refuse(oauth.InvalidRequest, err.Error())
	}
	responseType, method := a.params.Get("response_type"), a.params.Get("code_challenge_method")
	switch {
	case responseType == "":
		return nil, oauth.Refuse(oauth.InvalidRequest, "response_type is missing: expected code")
	case responseType != "code":
		return nil, oauth.Refuse(oauth.UnsupportedResponseType, "response_type must be code")
	case a.challenge() != "" && method != "S256":
		return nil, oauth.Refuse(oauth.InvalidRequest, "code_challenge_method must be S256")
	case (a.challenge() != "" || method != "") && !challengeForm.MatchString(a.challenge()):
		return nil, oauth.Refuse(oauth.InvalidRequest, "code_challenge must be a SHA-256 hash in base64url, 43 characters long")
	}
	scopes, err := access.ParseScopes(strings.Fields(a.params.Get("scope")), access.AppScopes())
	if err != nil {
		return nil, oauth.Refuse(oauth.InvalidScope, err.Error())
	}
	return scopes, nil
}

// answer returns the redirect that carries a result to the app. A page that gives
// its own address as redirect_uri may still hold an earlier answer, which goes.
func (a *authRequest) answer(issuer string, result url.Values) string {
	result.Set("iss", issuer) // RFC 9207
	return oauth.Answer(a.redirect, a.params, result, "code", "state", "error", "error_description")
}
