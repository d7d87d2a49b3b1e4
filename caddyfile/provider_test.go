package caddyfile

import (
	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
)

func init() { caddy.RegisterModule(new(echoProvider)) }

// echoProvider shows in the golden JSON which tokens a provider is given.
type echoProvider struct {
	Tokens []string `json:"tokens"`
}

func (*echoProvider) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "dns.providers.echo", New: func() caddy.Module { return new(echoProvider) }}
}

func (e *echoProvider) UnmarshalCaddyfile(d *caddyfile.Dispenser) error {
	for d.Next() {
		e.Tokens = append(e.Tokens, d.Val())
	}
	return nil
}
