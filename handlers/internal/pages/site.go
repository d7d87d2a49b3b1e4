// Package pages holds what the owner's pages share: the layout and stylesheet,
// sign-in and sign-out, the defences of forms, and the error page. The console
// and each protocol add their own pages with [NewTemplate] and [Site.Handler].
//
// It may import handlers/internal/oauth, internal/service, internal/web and the
// types that they use, but no protocol.
package pages

import (
	"net/http"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/service"
)

const (
	homePath    = "/"
	signInPath  = "/login"
	signOutPath = "/logout"
	stylePath   = "/style.css"
)

// Site is the owner's pages under one base path.
type Site struct {
	service  *service.Service
	base     string
	identity Identity
}

// NewSite returns the pages under base, as [ParseBasePath] gives it. The
// service must have a URL.
func NewSite(svc *service.Service, base string, identity Identity) *Site {
	return &Site{service: svc, base: base, identity: identity}
}

// Base returns the base path, without a final slash.
func (s *Site) Base() string { return s.base }

// Routes returns the shared pages by their paths below the base path.
func (s *Site) Routes() map[string]http.Handler {
	return map[string]http.Handler{
		signInPath:  s.Handler(Methods{Get: offerSignIn, Post: signIn}),
		signOutPath: s.Handler(Methods{Post: signOut}),
		stylePath:   s.Handler(Methods{Get: serveStyle}),
	}
}

// Methods says how a page answers; either may be nil. Get also answers HEAD.
// An error that one returns is shown on the error page.
type Methods struct {
	Get, Post func(*Visit) error
	// Upload makes Post take a file, which [Visit.ReadFile] returns.
	Upload bool
}

func (m Methods) allowed() (names []string) {
	if m.Get != nil {
		names = append(names, http.MethodGet, http.MethodHead)
	}
	if m.Post != nil {
		names = append(names, http.MethodPost)
	}
	return names
}

// Handler serves a page with the security headers. It lets a POST through only
// from our own origin, and with its form read.
func (s *Site) Handler(methods Methods) http.Handler {
	allowed := methods.allowed()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		v := s.visit(w, r)
		var err error
		switch {
		case !slices.Contains(allowed, r.Method):
			w.Header().Set("Allow", strings.Join(allowed, ", "))
			v.showError(http.StatusMethodNotAllowed, "this address takes only "+strings.Join(allowed, ", "))
		case r.Method != http.MethodPost:
			err = methods.Get(v)
		default:
			if err = v.readForm(methods.Upload); err == nil {
				err = methods.Post(v)
			}
		}
		if err != nil {
			v.showError(v.Explain(err))
		}
	})
}

// Unknown answers for an address that has neither a page nor a call: a browser
// with the error page, and an app through fail.
func (s *Site) Unknown(fail func(w http.ResponseWriter, status int, err error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.Header.Get("Accept"), "text/html") {
			v := s.visit(w, r)
			v.showError(v.Explain(authority.Errorf(authority.NotFound, "there is no page at this address")))
			return
		}
		oauth.SetAPIHeaders(w.Header())
		fail(w, http.StatusNotFound, authority.Errorf(authority.NotFound, "there is no call at %q", r.URL.Path))
	})
}
