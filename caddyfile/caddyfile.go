// Package caddyfile adapts the namedrop global option and directives to JSON.
// Importing it registers them.
//
// It knows the syntax only. Whether a value is right is for internal/config and
// the handlers to say; this package adds the line. Of this project it may
// import those and internal/zonefile.
package caddyfile

import (
	"github.com/caddyserver/caddy/v2/caddyconfig/httpcaddyfile"
)

func init() {
	httpcaddyfile.RegisterGlobalOption("namedrop", parseApp)
	registerDirective("namedrop", parseHandler)
	registerDirective("namedrop_dyndns", parseDynDNS)
	registerDirective("namedrop_redirects", parseRedirects)
	registerDirective("namedrop_domain_connect", parseDomainConnect)
	registerDirective("namedrop_deth", parseDETH)
}

// registerDirective gives a directive its place, so that it needs no order line.
func registerDirective(name string, parse httpcaddyfile.UnmarshalHandlerFunc) {
	httpcaddyfile.RegisterHandlerDirective(name, parse)
	httpcaddyfile.RegisterDirectiveOrder(name, httpcaddyfile.Before, "handle")
}
