package caddyfile

import "github.com/caddynamedrop/caddy-namedrop/internal/config"

// eppOption parses the EPP listener.
//
//	epp {
//		listen <address...>  # repeatable
//	}
func (p *parser) eppOption(field **config.EPP) option {
	return option{name: "epp", usage: "{ ... }", hasBlock: true, parse: func([]string) error {
		p.mark("epp")
		epp := new(config.EPP)
		*field = epp
		return p.block("epp", []option{p.listenOption("epp.listen", &epp.Listen)})
	}}
}
