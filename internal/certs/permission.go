package certs

import (
	"context"
	"fmt"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddytls"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

func init() { caddy.RegisterModule(new(Permission)) }

// Permission allows on-demand certificates for live temporary names, and for
// names that have host records of their own in the namedrop app's zones.
type Permission struct {
	// Also allow the names that only a wildcard record, or an IP zone with
	// `every_address`, answers for. There is no end to them, so any stranger
	// can then use up the CA's quota.
	AllowWildcards bool `json:"allow_wildcards,omitempty"`

	app binding
}

// CaddyModule returns the Caddy module information.
func (*Permission) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "tls.permission.namedrop", New: func() caddy.Module { return new(Permission) }}
}

// Provision finds the app.
func (p *Permission) Provision(ctx caddy.Context) (err error) {
	p.app, err = bind(ctx)
	return err
}

// CertificateAllowed implements caddytls.OnDemandPermission.
func (p *Permission) CertificateAllowed(ctx context.Context, text string) error {
	name, err := zone.ParseName(text)
	if err != nil {
		return fmt.Errorf("%w: %w", caddytls.ErrPermissionDenied, err)
	}
	err = p.app.service().CheckHost(ctx, name, p.AllowWildcards)
	if err != nil && authority.AsError(err).Kind == authority.Forbidden {
		// Caddy logs any other error as a failure, and strangers cause these.
		return fmt.Errorf("%w: %w", caddytls.ErrPermissionDenied, err)
	}
	return err
}

var (
	_ caddy.Provisioner           = (*Permission)(nil)
	_ caddytls.OnDemandPermission = (*Permission)(nil)
)
