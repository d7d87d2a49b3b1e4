package caddyfile

import "github.com/caddynamedrop/caddy-namedrop/internal/config"

// openOption parses the rules for claiming a zone's names. The block is optional.
//
//	open {
//		quota <count>
//		reserved <label...>  # repeatable
//	}
func (p *parser) openOption(path string, field **config.Open) option {
	o := new(config.Open)
	reserved := option{name: "reserved", usage: "<label...>", minArgs: 1, maxArgs: many, repeatable: true, parse: func(args []string) error {
		for _, arg := range args {
			add(p, path+".reserved", &o.Reserved, arg)
		}
		return nil
	}}
	return option{name: "open", usage: "[{ ... }]", hasBlock: true, parse: func([]string) error {
		p.mark(path)
		*field = o
		return p.block("open", []option{countOption("quota", &o.Quota), reserved})
	}}
}
