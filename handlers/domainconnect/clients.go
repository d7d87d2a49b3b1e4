package domainconnect

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
)

// parseRedirectURI reads one of a client's registered redirect URIs.
func parseRedirectURI(text string) (*url.URL, error) {
	u, err := url.Parse(text)
	switch {
	case err != nil || u.Scheme != "https" && u.Scheme != "http" || u.Hostname() == "":
		return nil, fmt.Errorf("redirect URI %q is not a URL such as https://app.example.org/callback", text)
	case u.User != nil || strings.Contains(text, "#"):
		return nil, fmt.Errorf("redirect URI %q must have no user, password or fragment", text)
	case oauth.IsExposed(u):
		return nil, fmt.Errorf("redirect URI %q must use https, or a loopback address", text)
	}
	return u, nil
}

func (s *server) findClient(id string) (Client, bool) {
	if i := slices.IndexFunc(s.clients, func(c Client) bool { return c.ID == id }); i >= 0 {
		return s.clients[i], true
	}
	return Client{}, false
}

// registeredRedirect returns where a request for consent is answered. Its errors
// are for the owner's eyes only, never for a redirect.
func (s *server) registeredRedirect(params url.Values) (*url.URL, error) {
	if err := oauth.CheckUnrepeated(params, "client_id", "redirect_uri"); err != nil {
		return nil, err
	}
	id, uri := params.Get("client_id"), params.Get("redirect_uri")
	client, ok := s.findClient(id)
	if !ok {
		return nil, fmt.Errorf("client_id %q is not registered with this server", id)
	}
	if !slices.Contains(client.RedirectURIs, uri) {
		return nil, fmt.Errorf("redirect_uri %q is not registered for the client %s", uri, id)
	}
	return parseRedirectURI(uri)
}

// authenticateClient returns the id of the client whose secret is among the
// parameters, or else in HTTP Basic.
func (s *server) authenticateClient(w http.ResponseWriter, r *http.Request, params url.Values) (string, error) {
	user, password, basic := r.BasicAuth()
	id, secret := cmp.Or(params.Get("client_id"), unescapeBasic(user)), cmp.Or(params.Get("client_secret"), unescapeBasic(password))
	if id == "" || secret == "" {
		return "", oauth.Refuse(oauth.InvalidClient, "client_id and client_secret are both required")
	}
	var want access.Hash
	if client, ok := s.findClient(id); ok {
		want = access.HashOf(client.Secret)
	}
	err := s.service.CheckClientSecret(web.ClientIP(r), want, secret)
	if err == nil || authority.AsError(err).Kind != authority.Unauthenticated {
		return id, err
	}
	if basic {
		w.Header().Set("WWW-Authenticate", `Basic realm="namedrop"`)
	}
	return "", oauth.Refuse(oauth.InvalidClient, err.Error())
}

// unescapeBasic undoes the encoding of RFC 6749 section 2.3.1. Many clients skip
// it, so a plus sign stays: secrets in base64 have them, and hardly any has a space.
func unescapeBasic(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

// authenticateCall checks a call's access token.
func (s *server) authenticateCall(r *http.Request) (authority.Caller, error) {
	token := oauth.Bearer(r)
	if token == "" {
		return authority.Caller{}, authority.Errorf(authority.Unauthenticated, "the token is missing: expected it in a Bearer header")
	}
	caller, err := s.service.AuthenticateTemplateToken(r.Context(), token)
	if err != nil {
		return authority.Caller{}, err
	}
	if _, ok := s.findClient(caller.Grant.Client); !ok {
		return authority.Caller{}, authority.Errorf(authority.Unauthenticated, "the client %s is no longer registered", caller.Grant.Client)
	}
	return caller, nil
}
