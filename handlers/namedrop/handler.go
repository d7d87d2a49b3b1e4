// Package namedrop serves the NameDrop protocol.
package namedrop

import (
	"cmp"
	"net/http"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
)

func init() { caddy.RegisterModule(Handler{}) }

// Handler serves the NameDrop API.
type Handler struct {
	BasePath string `json:"base_path,omitempty"`
	Identity string `json:"identity,omitempty"`
}

// CaddyModule returns the Caddy module information.
func (Handler) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.namedrop", New: func() caddy.Module { return new(Handler) }}
}

// Validate checks the fields. It needs no provisioning.
func (h *Handler) Validate() error {
	if _, err := pages.ParseBasePath(cmp.Or(h.BasePath, "/namedrop")); err != nil {
		return err
	}
	_, err := pages.ParseIdentity(h.Identity)
	return err
}

// ServeHTTP implements caddyhttp.MiddlewareHandler.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	return next.ServeHTTP(w, r)
}
