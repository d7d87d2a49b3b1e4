package namedrop

import (
	"io"
	"net/http"
	"path"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/console"
	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/service"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
)

const (
	authorizePath = "/authorize"
	tokenPath     = "/token"
	revokePath    = "/revoke"
	metadataPath  = "/.well-known/oauth-authorization-server"
)

// server is a provisioned Handler.
type server struct {
	service *service.Service
	site    *pages.Site
	base    string
	issuer  string
	routes  map[string]http.Handler // by full, clean path
}

func newServer(svc *service.Service, base string, identity pages.Identity) *server {
	s := &server{service: svc, site: pages.NewSite(svc, base, identity), base: base, issuer: svc.URL.String() + base}
	// RFC 8414 section 3.1 puts the issuer's path last; many clients put it first.
	s.routes = map[string]http.Handler{metadataPath + base: s.ownRoutes()[metadataPath]}
	for _, routes := range []map[string]http.Handler{s.site.Routes(), console.Routes(svc, s.site), s.ownRoutes()} {
		for below, handler := range routes {
			s.routes[path.Clean(base+below)] = handler
		}
	}
	return s
}

func (s *server) ownRoutes() map[string]http.Handler {
	get, post := []string{http.MethodGet, http.MethodHead}, []string{http.MethodPost}
	getOrPost := []string{http.MethodGet, http.MethodPost}
	return map[string]http.Handler{
		authorizePath:     s.site.Handler(pages.Methods{Get: s.authorize, Post: s.authorize}),
		tokenPath:         oauth.Endpoint(post, s.token, oauth.WriteError),
		revokePath:        oauth.Endpoint(post, s.revoke, oauth.WriteError),
		metadataPath:      oauth.Endpoint(get, s.metadata, oauth.WriteError),
		"/get-records":    oauth.Endpoint(post, s.getRecords, writeError),
		"/create-records": oauth.Endpoint(post, s.editRecords(authority.Create), writeError),
		"/set-records":    oauth.Endpoint(post, s.editRecords(authority.Set), writeError),
		"/delete-records": oauth.Endpoint(post, s.editRecords(authority.Delete), writeError),
		"/my-ip":          oauth.Endpoint(get, myIP, writeError),
		"/temp-subdomain": oauth.Endpoint(getOrPost, s.temporaryName, writeError),
		"/ip-domain":      oauth.Endpoint(getOrPost, s.temporaryName, writeError), // its name in draft 0.3.0
		// These two are in no draft, but namedrop-go v0.7 calls them.
		"/token-data": oauth.Endpoint(get, s.tokenData, writeError),
		"/records":    oauth.Endpoint(post, s.setOneRecord, writeError),
	}
}

// route returns the handler for a request, or nil if the request is not ours.
func (s *server) route(r *http.Request) http.Handler {
	// Cleaning also forgives a client whose base URL ends in a slash.
	clean := path.Clean(r.URL.Path)
	if handler := s.routes[clean]; handler != nil {
		return handler
	}
	// At the root, an unknown path may be another handler's.
	if s.base != "" && strings.HasPrefix(clean, s.base+"/") {
		return s.site.Unknown(writeError)
	}
	return nil
}

// myIP adds no line break, since clients use the body as it is.
func myIP(w http.ResponseWriter, r *http.Request) error {
	addr := web.ClientIP(r)
	if !addr.IsValid() {
		return authority.Errorf(authority.NotFound, "this connection has no IP address; behind a proxy, the operator must set trusted_proxies")
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, _ = io.WriteString(w, addr.String())
	return nil
}
