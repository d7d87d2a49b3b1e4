package caddyfile

import (
	"github.com/caddynamedrop/caddy-namedrop/internal/config"
	"github.com/caddynamedrop/caddy-namedrop/internal/zonefile"
)

// zoneOption parses a zone.
//
//	zone <name> {
//		owner <user>
//		record <name> [<ttl>] <type> <data...>  # repeatable
//		file <path>
//		open [{ ... }]
//		dnssec
//		provider <name> ...
//		transfer { ... }
//	}
func (p *parser) zoneOption(list *[]config.Zone) option {
	return option{name: "zone", usage: "<name> { ... }", minArgs: 1, maxArgs: 1, repeatable: true, hasBlock: true, parse: func(args []string) error {
		path := add(p, "zones", list, config.Zone{Name: args[0]})
		z := &(*list)[len(*list)-1]
		return p.block("zone", []option{
			p.stringOption("owner", "<user>", path+".owner", &z.Owner),
			p.recordOption(path+".records", &z.Records),
			p.stringOption("file", "<path>", path+".file", &z.File),
			p.openOption(path+".open", &z.Open),
			p.flagOption("dnssec", path+".dnssec", &z.DNSSEC),
			p.providerOption(path+".provider", &z.ProviderRaw),
			p.transferOption(path+".transfer", &z.Transfer),
		})
	}}
}

func (p *parser) recordOption(path string, list *[]string) option {
	return option{name: "record", usage: "<name> [<ttl>] <type> <data...>", minArgs: 3, maxArgs: many, repeatable: true, parse: func(args []string) error {
		line, err := zonefile.JoinLine(args, func(i int) bool { return p.args[i].Quoted() })
		if err != nil {
			return err
		}
		add(p, path, list, line)
		return nil
	}}
}
