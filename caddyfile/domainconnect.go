package caddyfile

import (
	"math"

	"github.com/caddyserver/caddy/v2/caddyconfig/httpcaddyfile"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/caddynamedrop/caddy-namedrop/handlers/domainconnect"
)

// parseDomainConnect parses the directive.
//
//	namedrop_domain_connect [<matcher>] {
//		templates <dir>
//		client <id> <secret> <redirect_uri...>
//		redirect <address...>
//		display_name <name>
//		base_path <path>
//		identity <placeholder>
//	}
func parseDomainConnect(h httpcaddyfile.Helper) (caddyhttp.MiddlewareHandler, error) {
	handler := new(domainconnect.Handler)
	client := option{name: "client", usage: "<id> <secret> <redirect_uri...>", minArgs: 3, maxArgs: math.MaxInt, repeatable: true}
	client.parse = func(args []string) error {
		handler.Clients = append(handler.Clients, domainconnect.Client{ID: args[0], Secret: args[1], RedirectURIs: args[2:]})
		return nil
	}
	redirect := option{name: "redirect", usage: "<address...>", minArgs: 1, maxArgs: math.MaxInt}
	redirect.parse = func(args []string) error {
		handler.Redirect = args
		return handler.Validate()
	}
	p := newDirectiveParser(h)
	return handler, p.directive(
		p.stringOption("templates", "<dir>", "templates", &handler.Templates),
		client,
		redirect,
		p.stringOption("display_name", "<name>", "display_name", &handler.DisplayName),
		p.basePathOption(&handler.BasePath, handler.Validate),
		p.identityOption(&handler.Identity, handler.Validate),
	)
}
