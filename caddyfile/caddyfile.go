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
	httpcaddyfile.RegisterHandlerDirective("namedrop", parseHandler)
	httpcaddyfile.RegisterDirectiveOrder("namedrop", httpcaddyfile.Before, "handle")
	httpcaddyfile.RegisterHandlerDirective("namedrop_dyndns", parseDynDNS)
	httpcaddyfile.RegisterDirectiveOrder("namedrop_dyndns", httpcaddyfile.Before, "handle")
	httpcaddyfile.RegisterHandlerDirective("namedrop_redirects", parseRedirects)
	httpcaddyfile.RegisterDirectiveOrder("namedrop_redirects", httpcaddyfile.Before, "handle")
	httpcaddyfile.RegisterHandlerDirective("namedrop_domain_connect", parseDomainConnect)
	httpcaddyfile.RegisterDirectiveOrder("namedrop_domain_connect", httpcaddyfile.Before, "handle")
	httpcaddyfile.RegisterHandlerDirective("namedrop_deth", parseDETH)
	httpcaddyfile.RegisterDirectiveOrder("namedrop_deth", httpcaddyfile.Before, "handle")
}
