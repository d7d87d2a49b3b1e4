// Package namedrop serves the NameDrop protocol: OAuth consent and tokens, and
// the record calls.
//
// It parses, calls the authority and renders. It may import handlers/internal,
// internal/service, internal/web and the types that they use.
package namedrop

import (
	"cmp"
	"net/http"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/service"
)

func init() { caddy.RegisterModule(Handler{}) }

const defaultBasePath = "/namedrop"

// Handler serves the NameDrop API and the owner's pages under a base path, and
// their OAuth metadata under /.well-known. It passes other requests on. It needs
// the `namedrop` app, with a `url`.
type Handler struct {
	// The path under which everything is served. Default: `/namedrop`.
	BasePath string `json:"base_path,omitempty"`

	// A placeholder that names a user whom an earlier handler has checked:
	// `{http.auth.user.*}` after authentication, or
	// `{http.reverse_proxy.header.*}` for a header in the reply to `forward_auth`.
	// Others are refused, since a client may be able to set them. Where it is
	// empty, users sign in by password or link.
	Identity string `json:"identity,omitempty"`

	server *server
}

// CaddyModule returns the Caddy module information.
func (Handler) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.namedrop", New: func() caddy.Module { return new(Handler) }}
}

// Provision binds the handler to the config's namedrop app.
func (h *Handler) Provision(ctx caddy.Context) error {
	base, identity, err := h.options()
	if err != nil {
		return err
	}
	svc, err := service.WithURL(ctx, "namedrop")
	if err != nil {
		return err
	}
	svc.SetPagesPath(base)
	svc.OfferDoor(service.DoorNameDrop, base)
	h.server = newServer(svc, base, identity)
	return nil
}

// Validate checks the fields. It needs no provisioning.
func (h *Handler) Validate() error {
	_, _, err := h.options()
	return err
}

func (h *Handler) options() (base string, identity pages.Identity, err error) {
	if base, err = pages.ParseBasePath(cmp.Or(h.BasePath, defaultBasePath)); err != nil {
		return "", "", err
	}
	identity, err = pages.ParseIdentity(h.Identity)
	return base, identity, err
}

// ServeHTTP implements caddyhttp.MiddlewareHandler.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	route := h.server.route(r)
	if route == nil {
		return next.ServeHTTP(w, r)
	}
	route.ServeHTTP(w, r)
	return nil
}

var (
	_ caddy.Provisioner           = (*Handler)(nil)
	_ caddy.Validator             = (*Handler)(nil)
	_ caddyhttp.MiddlewareHandler = (*Handler)(nil)
)
