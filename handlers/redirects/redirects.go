// Package redirects serves the web redirects that Domain Connect templates ask
// for with REDIR301 and REDIR302.
//
// It parses, calls the authority and renders. It may import internal/service
// and the types that it uses.
package redirects

import (
	"net/http"
	"net/url"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/caddynamedrop/caddy-namedrop/internal/service"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

func init() { caddy.RegisterModule(Handler{}) }

// Handler answers the requests for a host that a connected Domain Connect
// service redirects, and passes other requests on. It belongs in a site for all
// hosts, with on-demand certificates. It needs the `namedrop` app.
type Handler struct {
	service *service.Service
}

// CaddyModule returns the Caddy module information.
func (Handler) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.namedrop_redirects", New: func() caddy.Module { return new(Handler) }}
}

// Provision binds the handler to the config's namedrop app.
func (h *Handler) Provision(ctx caddy.Context) (err error) {
	if h.service, err = service.Of(ctx); err == nil {
		h.service.ServeRedirects()
	}
	return err
}

// ServeHTTP implements caddyhttp.MiddlewareHandler.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	name, err := zone.ParseName((&url.URL{Host: r.Host}).Hostname())
	if err != nil {
		return next.ServeHTTP(w, r)
	}
	redirect, ok := h.service.Redirect(r.Context(), name)
	if !ok {
		return next.ServeHTTP(w, r)
	}
	// Without a lifetime, browsers would follow a 301 long after the service is disconnected.
	w.Header().Set("Cache-Control", "max-age=300")
	http.Redirect(w, r, redirect.Target, redirect.Code)
	return nil
}

var (
	_ caddy.Provisioner           = (*Handler)(nil)
	_ caddyhttp.MiddlewareHandler = (*Handler)(nil)
)
