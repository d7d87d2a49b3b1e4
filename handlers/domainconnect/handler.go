// Package domainconnect serves the DNS provider's side of Domain Connect:
// discovery, and the synchronous and asynchronous flows.
//
// It parses, calls the authority and renders. It may import handlers/internal,
// internal/service, internal/template, internal/web and the types that they use.
package domainconnect

import (
	"fmt"
	"net/http"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/service"
	"github.com/caddynamedrop/caddy-namedrop/internal/template"
)

func init() { caddy.RegisterModule(Handler{}) }

// Handler serves Domain Connect and the owner's pages under a base path, and
// passes other requests on. It needs the `namedrop` app, with a `url`.
type Handler struct {
	// The folder of service templates, one in each `.json` file. It is read
	// when the config is loaded. Required.
	Templates string `json:"templates,omitempty"`

	// The services that may use the asynchronous flow.
	Clients []Client `json:"clients,omitempty"`

	// The path under which everything is served. Default: `/domain-connect`.
	BasePath string `json:"base_path,omitempty"`

	// A placeholder that names a user whom an earlier handler has checked, as
	// in the `namedrop` handler.
	Identity string `json:"identity,omitempty"`

	// What services call this DNS provider. Default: the host of the app's `url`.
	DisplayName string `json:"display_name,omitempty"`

	// This Caddy's public IP addresses, for the names that a template redirects.
	// Without any, templates with REDIR301 or REDIR302 are not supported.
	Redirect []string `json:"redirect,omitempty"`

	server *server
}

// Client is a service that is registered for the asynchronous flow. Each field
// may hold global placeholders, such as `{env.SECRET}`.
type Client struct {
	// Its OAuth `client_id`.
	ID string `json:"id"`

	// Its OAuth `client_secret`.
	Secret string `json:"secret"`

	// The URLs to which the owner may be sent back.
	RedirectURIs []string `json:"redirect_uris"`
}

// CaddyModule returns the Caddy module information.
func (Handler) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.namedrop_domain_connect", New: func() caddy.Module { return new(Handler) }}
}

// Provision reads the templates, and binds the handler to the config's namedrop app.
func (h *Handler) Provision(ctx caddy.Context) error {
	opts, err := h.options()
	if err != nil {
		return err
	}
	if err := h.expand(&opts); err != nil {
		return err
	}
	svc, err := service.WithURL(ctx, "namedrop_domain_connect")
	if err != nil {
		return err
	}
	library, skipped, err := template.Load(opts.folder)
	if err != nil {
		return fmt.Errorf("templates: %w", err)
	}
	for _, fault := range skipped {
		ctx.Logger().Warn("skipping a template", zap.Error(fault))
	}
	if len(library.All()) == 0 {
		ctx.Logger().Warn("the folder has no templates", zap.String("folder", opts.folder))
	}
	h.server = newServer(svc, opts, library)
	svc.SetPagesPath(opts.base)
	svc.OfferTemplates(service.Templates{Library: library, Base: opts.base, Redirects: len(opts.redirect) > 0})
	return svc.Announce("_domainconnect", svc.URL.Host+opts.base)
}

// Validate checks the fields that hold no placeholders. It needs no provisioning.
func (h *Handler) Validate() error {
	_, err := h.options()
	return err
}

// ServeHTTP implements caddyhttp.MiddlewareHandler.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	if h.server.serve(w, r) {
		return nil
	}
	return next.ServeHTTP(w, r)
}

var (
	_ caddy.Provisioner           = (*Handler)(nil)
	_ caddy.Validator             = (*Handler)(nil)
	_ caddyhttp.MiddlewareHandler = (*Handler)(nil)
)
