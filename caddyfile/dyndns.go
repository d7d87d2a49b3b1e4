package caddyfile

import (
	"github.com/caddyserver/caddy/v2/caddyconfig/httpcaddyfile"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/caddynamedrop/caddy-namedrop/handlers/dyndns"
)

// parseDynDNS parses the directive.
//
//	namedrop_dyndns [<matcher>] {
//		base_path <path>
//	}
func parseDynDNS(h httpcaddyfile.Helper) (caddyhttp.MiddlewareHandler, error) {
	h.Next()
	if h.NextArg() {
		return nil, h.Errf("%q is not a matcher; write: namedrop_dyndns [<matcher>] { ... }", h.Val())
	}
	handler := new(dyndns.Handler)
	p := newParser(h.Dispenser)
	err := p.block("the namedrop_dyndns directive", []option{
		checked(p.stringOption("base_path", "<path>", "base_path", &handler.BasePath), handler.Validate),
	})
	return handler, err
}
