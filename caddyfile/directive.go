package caddyfile

import (
	"github.com/caddyserver/caddy/v2/caddyconfig/httpcaddyfile"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/caddynamedrop/caddy-namedrop/handlers/deth"
	"github.com/caddynamedrop/caddy-namedrop/handlers/dyndns"
	"github.com/caddynamedrop/caddy-namedrop/handlers/namedrop"
)

// parseHandler parses the directive.
//
//	namedrop [<matcher>] {
//		base_path <path>
//		identity <placeholder>
//	}
func parseHandler(h httpcaddyfile.Helper) (caddyhttp.MiddlewareHandler, error) {
	handler := new(namedrop.Handler)
	p := newDirectiveParser(h)
	return handler, p.directive(
		p.basePathOption(&handler.BasePath, handler.Validate),
		p.identityOption(&handler.Identity, handler.Validate),
	)
}

// parseDETH parses the directive.
//
//	namedrop_deth [<matcher>] {
//		base_path <path>
//	}
func parseDETH(h httpcaddyfile.Helper) (caddyhttp.MiddlewareHandler, error) {
	handler := new(deth.Handler)
	p := newDirectiveParser(h)
	return handler, p.directive(p.basePathOption(&handler.BasePath, handler.Validate))
}

// parseDynDNS parses the directive.
//
//	namedrop_dyndns [<matcher>] {
//		base_path <path>
//	}
func parseDynDNS(h httpcaddyfile.Helper) (caddyhttp.MiddlewareHandler, error) {
	handler := new(dyndns.Handler)
	p := newDirectiveParser(h)
	return handler, p.directive(p.basePathOption(&handler.BasePath, handler.Validate))
}

func newDirectiveParser(h httpcaddyfile.Helper) *parser {
	h.Next()
	return newParser(h.Dispenser)
}

// directive parses what follows a directive's name. Caddy has taken the matcher.
func (p *parser) directive(options ...option) error {
	name := p.d.Val()
	if p.d.NextArg() {
		return p.d.Errf("%q is not a matcher; write: %s [<matcher>] { ... }", p.d.Val(), name)
	}
	return p.block("the "+name+" directive", options)
}

func (p *parser) basePathOption(field *string, check func() error) option {
	return checked(p.stringOption("base_path", "<path>", "base_path", field), check)
}

func (p *parser) identityOption(field *string, check func() error) option {
	return checked(p.stringOption("identity", "<placeholder>", "identity", field), check)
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
