package domainconnect

import (
	"net/http"
	"path"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/console"
	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/service"
	"github.com/caddynamedrop/caddy-namedrop/internal/template"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
)

const (
	providerPath = "/v2/domainTemplates/providers/{provider}"
	templatePath = providerPath + "/services/{service}"
)

// server is a provisioned Handler.
type server struct {
	options
	service *service.Service
	library *template.Library
	site    *pages.Site
	mux     *http.ServeMux
}

func newServer(svc *service.Service, opts options, library *template.Library) *server {
	s := &server{options: opts, service: svc, library: library, site: pages.NewSite(svc, opts.base, opts.identity), mux: http.NewServeMux()}
	// The owner's pages are here too, as the config may have no namedrop handler.
	for _, routes := range []map[string]http.Handler{s.site.Routes(), console.Routes(svc, s.site), s.ownRoutes()} {
		for below, handler := range routes {
			pattern := path.Clean(s.base + below)
			if pattern == "/" {
				pattern = "/{$}"
			}
			s.mux.Handle(pattern, handler)
		}
	}
	return s
}

// ownRoutes returns handlers by their ServeMux patterns below the base path.
func (s *server) ownRoutes() map[string]http.Handler {
	get, post := []string{http.MethodGet, http.MethodHead}, []string{http.MethodPost}
	asyncConsent := s.site.Handler(pages.Methods{Get: s.asyncConsent, Post: s.asyncConsent})
	syncConsent := s.site.Handler(pages.Methods{Get: s.applySync, Post: s.applySync})
	token := oauth.Endpoint(post, s.token, oauth.WriteError)
	return map[string]http.Handler{
		"/v2/{domain}/settings":  oauth.Endpoint(get, s.settings, writeError),
		templatePath:             pageOrCall(asksConsent, asyncConsent, oauth.Endpoint(get, s.queryTemplate, writeError)),
		providerPath:             asyncConsent,
		templatePath + "/apply":  pageOrCall(isVisit, syncConsent, oauth.Endpoint(post, s.asyncApply, writeCallError)),
		templatePath + "/revert": oauth.Endpoint(post, s.asyncRevert, writeCallError),
		"/v2/oauth/access_token": token,
		"/v2/OAuth/access_token": token, // draft 03
	}
}

// serve answers a request, or reports that it is not ours.
func (s *server) serve(w http.ResponseWriter, r *http.Request) bool {
	if _, ours := pages.Below(r, s.base); !ours {
		return false
	}
	r = r.Clone(r.Context())
	r.URL.Path, r.URL.RawPath = path.Clean(r.URL.Path), ""
	switch _, pattern := s.mux.Handler(r); {
	case pattern != "":
		s.mux.ServeHTTP(w, r)
	case s.base != "":
		s.site.Unknown(writeError).ServeHTTP(w, r)
	default: // at the root, an unknown path may be another handler's
		return false
	}
	return true
}

// prefix is the URL under which everything is served.
func (s *server) prefix() string { return s.service.URL.String() + s.base }

type errorBody struct {
	Message string `json:"message"`
}

func writeError(w http.ResponseWriter, status int, err error) {
	web.WriteJSON(w, status, errorBody{authority.AsError(err).Message})
}
