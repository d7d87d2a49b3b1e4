package client

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"strings"
)

// ErrWrongCallback means that an address is not the answer to this consent
// request. The right one may still come.
var ErrWrongCallback = errors.New("this address is not the answer to the consent link")

// Consent is one request for an owner's consent, protected by PKCE and a state.
type Consent struct {
	// URL is the link for the owner to open.
	URL string

	server                              Server
	clientID, redirect, state, verifier string
}

// NewConsent prepares a request for scopes, such as "namedrop-hosts". The owner's
// browser returns to redirectURL, whose origin is the app's client ID.
func (s Server) NewConsent(redirectURL string, scopes ...string) (*Consent, error) {
	redirect, err := url.Parse(redirectURL)
	if err != nil || redirect.Host == "" || (redirect.Scheme != "http" && redirect.Scheme != "https") {
		return nil, fmt.Errorf("%q is not a redirect URL: expected one such as https://app.example.org/callback", redirectURL)
	}
	if len(scopes) == 0 {
		return nil, errors.New("no scope is given: expected one such as namedrop-hosts")
	}
	page, err := s.endpoint("/authorize")
	if err != nil {
		return nil, err
	}
	c := &Consent{
		server: s, clientID: redirect.Scheme + "://" + redirect.Host, redirect: redirectURL,
		state: rand.Text(), verifier: rand.Text() + rand.Text(),
	}
	challenge := sha256.Sum256([]byte(c.verifier))
	c.URL = page + "?" + url.Values{
		"response_type": {"code"}, "client_id": {c.clientID}, "redirect_uri": {c.redirect},
		"scope": {strings.Join(scopes, " ")}, "state": {c.state},
		"code_challenge": {base64.RawURLEncoding.EncodeToString(challenge[:])}, "code_challenge_method": {"S256"},
	}.Encode()
	return c, nil
}

// Finish swaps the address that the browser returned to for a credential; only
// its query matters. Unless it fails with [ErrWrongCallback], do not call it
// again: a second use of a code revokes the grant.
func (c *Consent) Finish(ctx context.Context, callbackURL string) (*Credential, error) {
	callback, err := url.Parse(strings.TrimSpace(callbackURL))
	if err != nil {
		return nil, ErrWrongCallback
	}
	query := callback.Query()
	switch {
	case subtle.ConstantTimeCompare([]byte(query.Get("state")), []byte(c.state)) == 0:
		return nil, ErrWrongCallback
	case query.Get("error") == "access_denied":
		return nil, errors.New("the owner denied the request")
	case query.Has("error"):
		return nil, fmt.Errorf("the server refused the request: %s", printable(cmp.Or(query.Get("error_description"), query.Get("error"))))
	case query.Get("code") == "":
		return nil, ErrWrongCallback
	}
	credential := &Credential{ServerURL: c.server.URL, ClientID: c.clientID}
	err = credential.obtain(ctx, c.server, url.Values{
		"grant_type": {"authorization_code"}, "code": {query.Get("code")}, "redirect_uri": {c.redirect}, "code_verifier": {c.verifier},
	})
	if err != nil {
		return nil, fmt.Errorf("swapping the code for tokens: %w", err)
	}
	return credential, nil
}
