package caddyfile

import (
	"encoding/json"

	"github.com/caddyserver/caddy/v2/caddyconfig"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
)

// providerOption hands its arguments and block to a dns.providers module.
//
//	provider <name> [<argument...>] {
//		<the module's options>
//	}
func (p *parser) providerOption(path string, field *json.RawMessage) option {
	return option{name: "provider", usage: "<name> ...", minArgs: 1, maxArgs: many, hasBlock: true, parse: func(args []string) error {
		for range args[1:] { // The module starts at its name.
			p.d.Prev()
		}
		p.mark(path)
		module, err := caddyfile.UnmarshalModule(p.d, "dns.providers."+args[0])
		if err != nil {
			return lineError{err}
		}
		*field = caddyconfig.JSONModuleObject(module, "name", args[0], nil)
		return nil
	}}
}
