package deth

import (
	"net/http"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/nonce"
	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/service"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

var setMethods = []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete}

// server is a provisioned Handler.
type server struct {
	service   *service.Service
	base      string
	nonces    *nonce.Issuer
	home, set http.Handler
}

func newServer(svc *service.Service, base string) *server {
	s := &server{service: svc, base: base, nonces: nonce.NewIssuer()}
	s.home = oauth.Endpoint([]string{http.MethodGet, http.MethodHead}, s.serveHome, s.writeProblem)
	s.set = oauth.Endpoint(append(slices.Clone(setMethods), http.MethodHead), s.serveSet, s.writeProblem)
	return s
}

// route returns the handler for a request, or nil if the request is not ours.
func (s *server) route(r *http.Request) http.Handler {
	below, ours := pages.Below(r, s.base)
	if !ours {
		return nil
	}
	if below == "" {
		return s.home
	}
	// At the root, an unknown path may be another handler's.
	typeName, _, named := strings.Cut(below, "/")
	if _, err := zone.ParseType(typeName); s.base == "" && (err != nil || !named) {
		return nil
	}
	return s.set
}

func (s *server) authenticate(r *http.Request) (authority.Caller, error) {
	if token := oauth.Bearer(r); token != "" {
		return s.service.Authenticate(r.Context(), token)
	}
	if scheme, params, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Digest") {
		return s.authenticateDigest(r, params)
	}
	return authority.Caller{}, authority.Errorf(authority.Unauthenticated, "the request needs a bearer token or HTTP Digest")
}
