package namedrop

import (
	"io"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/console"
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
		tokenPath:         endpoint{post, s.token, writeOAuthError},
		revokePath:        endpoint{post, s.revoke, writeOAuthError},
		metadataPath:      endpoint{get, s.metadata, writeOAuthError},
		"/get-records":    endpoint{post, s.getRecords, writeError},
		"/create-records": endpoint{post, s.editRecords(authority.Create), writeError},
		"/set-records":    endpoint{post, s.editRecords(authority.Set), writeError},
		"/delete-records": endpoint{post, s.editRecords(authority.Delete), writeError},
		"/my-ip":          endpoint{get, myIP, writeError},
		"/temp-subdomain": endpoint{getOrPost, s.temporaryName, writeError},
		"/ip-domain":      endpoint{getOrPost, s.temporaryName, writeError}, // its name in draft 0.3.0
		// These two are in no draft, but namedrop-go v0.7 calls them.
		"/token-data": endpoint{get, s.tokenData, writeError},
		"/records":    endpoint{post, s.setOneRecord, writeError},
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
		return http.HandlerFunc(s.notFound)
	}
	return nil
}

func (s *server) notFound(w http.ResponseWriter, r *http.Request) {
	if strings.Contains(r.Header.Get("Accept"), "text/html") {
		s.site.NotFound(w, r)
		return
	}
	setAPIHeaders(w.Header())
	writeError(w, http.StatusNotFound, authority.Errorf(authority.NotFound, "there is no call at %q", r.URL.Path))
}

// An endpoint is a call that apps make. It never looks at a cookie, so any
// origin may use it.
type endpoint struct {
	methods []string
	serve   func(http.ResponseWriter, *http.Request) error
	fail    func(w http.ResponseWriter, status int, err error)
}

func (e endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	setAPIHeaders(h)
	switch {
	case slices.Contains(e.methods, r.Method):
		if err := e.serve(w, r); err != nil {
			e.fail(w, web.Status(w, err), err)
		}
	case r.Method == http.MethodOptions:
		h.Set("Access-Control-Allow-Methods", strings.Join(e.methods, ", "))
		h.Set("Access-Control-Allow-Headers", "Authorization, Content-Type")
		h.Set("Access-Control-Max-Age", "86400")
		w.WriteHeader(http.StatusNoContent)
	default:
		h.Set("Allow", strings.Join(e.methods, ", "))
		e.fail(w, http.StatusMethodNotAllowed, authority.Errorf(authority.Invalid, "this call takes %s, not %s", e.methods[0], r.Method))
	}
}

func setAPIHeaders(h http.Header) {
	h.Set("Access-Control-Allow-Origin", "*")
	h.Set("Access-Control-Expose-Headers", "Retry-After, WWW-Authenticate")
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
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
