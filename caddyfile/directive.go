package caddyfile

import (
	"github.com/caddyserver/caddy/v2/caddyconfig/httpcaddyfile"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/caddynamedrop/caddy-namedrop/handlers/namedrop"
)

// parseHandler parses the directive.
//
//	namedrop [<matcher>] {
//		base_path <path>
//		identity <placeholder>
//	}
func parseHandler(h httpcaddyfile.Helper) (caddyhttp.MiddlewareHandler, error) {
	h.Next()
	if h.NextArg() {
		return nil, h.Errf("%q is not a matcher; write: namedrop [<matcher>] { ... }", h.Val())
	}
	handler := new(namedrop.Handler)
	p := newParser(h.Dispenser)
	err := p.block("the namedrop directive", []option{
		checked(p.stringOption("base_path", "<path>", "base_path", &handler.BasePath), handler.Validate),
		checked(p.stringOption("identity", "<placeholder>", "identity", &handler.Identity), handler.Validate),
	})
	return handler, err
}

// checked runs check once o is parsed, so that a fault gets the line of o.
func checked(o option, check func() error) option {
	parse := o.parse
	o.parse = func(args []string) error {
		if err := parse(args); err != nil {
			return err
		}
		return check()
	}
	return o
}
