package caddyfile

import (
	"github.com/caddyserver/caddy/v2/caddyconfig/httpcaddyfile"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/caddynamedrop/caddy-namedrop/handlers/redirects"
)

// parseRedirects parses the directive.
//
//	namedrop_redirects [<matcher>]
func parseRedirects(h httpcaddyfile.Helper) (caddyhttp.MiddlewareHandler, error) {
	h.Next()
	if h.NextArg() || h.NextBlock(0) {
		return nil, h.Errf("unexpected %q; write: namedrop_redirects [<matcher>]", h.Val())
	}
	return new(redirects.Handler), nil
}
