// Package deth serves DNS Editing Through HTTPS (draft-hildebrand-deth-01), with
// bearer tokens and HTTP Digest.
//
// It parses, calls the authority and renders. It may import handlers/internal,
// internal/service, internal/web and the types that they use.
package deth

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/service"
)

func init() { caddy.RegisterModule(Handler{}) }

const (
	defaultBasePath = "/deth"
	discoveryLabel  = "_deth"
)

// Handler serves DETH under a base path, and passes other requests on. It needs
// the `namedrop` app, with a `url`.
type Handler struct {
	// The path under which everything is served. Default: `/deth`.
	BasePath string `json:"base_path,omitempty"`

	server *server
}

// CaddyModule returns the Caddy module information.
func (Handler) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.namedrop_deth", New: func() caddy.Module { return new(Handler) }}
}

// Provision binds the handler to the config's namedrop app, and announces it in the zones.
func (h *Handler) Provision(ctx caddy.Context) error {
	base, err := h.base()
	if err != nil {
		return err
	}
	svc, err := service.WithURL(ctx, "namedrop_deth")
	if err != nil {
		return err
	}
	h.server = newServer(svc, base)
	svc.OfferDoor(service.DoorDETH, base)
	if err := svc.Announce(discoveryLabel, svc.URL.String()+base+"/"); err != nil {
		return err
	}
	warnOfRejection(ctx.Logger(), svc)
	return nil
}

// warnOfRejection logs where the discovery record fails the checks that the
// draft's section 2.1 requires of clients.
func warnOfRejection(log *zap.Logger, svc *service.Service) {
	url := zap.Stringer("url", svc.URL)
	if svc.URL.Scheme != "https" {
		log.Warn("DETH clients must reject the _deth record, as the url is not https", url)
	}
	for _, apex := range svc.AnnouncedUnsigned(discoveryLabel) {
		if !strings.EqualFold(svc.URL.Host, apex.String()) {
			log.Warn("DETH clients must reject the _deth record of an unsigned zone whose server is on another host or port; "+
				"add dnssec to the zone, or give clients the URL", zap.Stringer("zone", apex), url)
		}
	}
}

// Validate checks the fields. It needs no provisioning.
func (h *Handler) Validate() error {
	_, err := h.base()
	return err
}

func (h *Handler) base() (string, error) {
	return pages.ParseBasePath(cmp.Or(h.BasePath, defaultBasePath))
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
