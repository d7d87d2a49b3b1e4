// Package dyndns serves dyndns2, the protocol with which routers and ddclient
// keep a name's addresses up to date.
//
// It parses, calls the authority and renders. It may import handlers/internal,
// internal/service, internal/web and the types that they use.
package dyndns

import (
	"cmp"
	"net/http"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/service"
)

func init() { caddy.RegisterModule(Handler{}) }

const defaultBasePath = "/nic/update"

// Handler serves dyndns2 updates at one path, and passes other requests on. A
// client gives a token as its Basic password. It needs the `namedrop` app.
type Handler struct {
	// The path that takes updates. Default: `/nic/update`.
	BasePath string `json:"base_path,omitempty"`

	path    string // without a final slash
	service *service.Service
}

// CaddyModule returns the Caddy module information.
func (Handler) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.namedrop_dyndns", New: func() caddy.Module { return new(Handler) }}
}

// Provision binds the handler to the config's namedrop app.
func (h *Handler) Provision(ctx caddy.Context) (err error) {
	if h.path, err = h.parsePath(); err != nil {
		return err
	}
	if h.service, err = service.Of(ctx); err != nil {
		return err
	}
	h.service.OfferDoor(service.DoorDynDNS, h.path)
	return nil
}

// Validate checks the fields. It needs no provisioning.
func (h *Handler) Validate() error {
	_, err := h.parsePath()
	return err
}

func (h *Handler) parsePath() (string, error) {
	return pages.ParseBasePath(cmp.Or(h.BasePath, defaultBasePath))
}

// ServeHTTP implements caddyhttp.MiddlewareHandler.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	if below, ours := pages.Below(r, h.path); !ours || below != "" {
		return next.ServeHTTP(w, r)
	}
	h.serve(w, r)
	return nil
}

var (
	_ caddy.Provisioner           = (*Handler)(nil)
	_ caddy.Validator             = (*Handler)(nil)
	_ caddyhttp.MiddlewareHandler = (*Handler)(nil)
)
