package namedrop

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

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
	// A semicolon is data; not every client escapes its redirect_uri.
	params, err := url.ParseQuery(strings.ReplaceAll(query, ";", "%3B"))
	if err != nil {
		return nil, fmt.Errorf("the query is not URL-encoded: %w", err)
	}
	if err := checkUnrepeated(params, "client_id", "redirect_uri"); err != nil {
		return nil, err
	}
	a := &authRequest{params: params}
	if a.client, err = parseAppURL("client_id", params.Get("client_id")); err != nil {
		return nil, err
	}
	if a.redirect, err = parseAppURL("redirect_uri", params.Get("redirect_uri")); err != nil {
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

func checkUnrepeated(params url.Values, names ...string) error {
	for _, name := range names {
		if len(params[name]) > 1 {
			return fmt.Errorf("%s is given more than once", name)
		}
	}
	return nil
}

// isExposed reports whether the code would cross a network unencrypted.
func (a *authRequest) isExposed() bool { return a.redirect.Scheme == "http" && !isLoopback(a.redirect) }

func (a *authRequest) challenge() string {
	return strings.TrimRight(a.params.Get("code_challenge"), "=")
}

var challengeForm = regexp.MustCompile(`^[\w-]{43}$`)

// scopes checks the rest of the request, whose faults the app may be told.
func (a *authRequest) scopes() ([]access.Scope, *oauthError) {
	if err := checkUnrepeated(a.params, "response_type", "scope", "state", "code_challenge", "code_challenge_method"); err != nil {
		return nil, &oauthError{invalidRequest, err.Error()}
	}
	responseType, method := a.params.Get("response_type"), a.params.Get("code_challenge_method")
	switch {
	case responseType == "":
		return nil, &oauthError{invalidRequest, "response_type is missing: expected code"}
	case responseType != "code":
		return nil, &oauthError{unsupportedResponseType, "response_type must be code"}
	case a.challenge() != "" && method != "S256":
		return nil, &oauthError{invalidRequest, "code_challenge_method must be S256"}
	case (a.challenge() != "" || method != "") && !challengeForm.MatchString(a.challenge()):
		return nil, &oauthError{invalidRequest, "code_challenge must be a SHA-256 hash in base64url, 43 characters long"}
	}
	scopes, err := access.ParseScopes(strings.Fields(a.params.Get("scope")), access.AppScopes())
	if err != nil {
		return nil, &oauthError{invalidScope, err.Error()}
	}
	return scopes, nil
}

var answerParams = []string{"code", "state", "iss", "error", "error_description"}

// answer returns the redirect that carries a result to the app. The app's own
// query stays as it is, but for an earlier answer: a page that gives its own
// address as redirect_uri may still hold one, and would read that first.
func (a *authRequest) answer(issuer string, result url.Values) string {
	if a.params.Has("state") {
		result.Set("state", a.params.Get("state"))
	}
	result.Set("iss", issuer) // RFC 9207
	kept := slices.DeleteFunc(strings.Split(a.redirect.RawQuery, "&"), func(pair string) bool {
		name, _, _ := strings.Cut(pair, "=")
		return pair == "" || slices.Contains(answerParams, name)
	})
	target := *a.redirect
	target.RawQuery = strings.Join(append(kept, result.Encode()), "&")
	return target.String()
}
