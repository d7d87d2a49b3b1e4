package caddyfile

import (
	"github.com/caddyserver/caddy/v2/caddyconfig/httpcaddyfile"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/caddynamedrop/caddy-namedrop/handlers/deth"
)

// parseDETH parses the directive.
//
//	namedrop_deth [<matcher>] {
//		base_path <path>
//	}
func parseDETH(h httpcaddyfile.Helper) (caddyhttp.MiddlewareHandler, error) {
	h.Next()
	if h.NextArg() {
		return nil, h.Errf("%q is not a matcher; write: namedrop_deth [<matcher>] { ... }", h.Val())
	}
	handler := new(deth.Handler)
	p := newParser(h.Dispenser)
	err := p.block("the namedrop_deth directive", []option{
		checked(p.stringOption("base_path", "<path>", "base_path", &handler.BasePath), handler.Validate),
	})
	return handler, err
}
