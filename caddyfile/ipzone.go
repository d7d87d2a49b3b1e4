package caddyfile

import (
	"fmt"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/caddynamedrop/caddy-namedrop/internal/config"
)

// ipZoneOption parses the IP zone.
//
//	ip_zone <name> {
//		lifetime <duration>
//		deny <network...>  # repeatable; private_ranges stands for several
//		every_address
//		transfer { ... }
//		dnssec
//	}
func (p *parser) ipZoneOption(field **config.IPZone) option {
	return option{name: "ip_zone", usage: "<name> { ... }", minArgs: 1, maxArgs: 1, hasBlock: true, parse: func(args []string) error {
		p.mark("ip_zone")
		z := &config.IPZone{Name: args[0]}
		*field = z
		return p.block("ip_zone", []option{
			p.lifetimeOption(&z.Lifetime),
			p.denyOption(&z.Deny),
			p.flagOption("every_address", "ip_zone.every_address", &z.EveryAddress),
			p.transferOption("ip_zone.transfer", &z.Transfer),
			p.flagOption("dnssec", "ip_zone.dnssec", &z.DNSSEC),
		})
	}}
}

func (p *parser) lifetimeOption(field *caddy.Duration) option {
	return option{name: "lifetime", usage: "<duration>", minArgs: 1, maxArgs: 1, parse: func(args []string) error {
		lifetime, err := caddy.ParseDuration(args[0])
		if err != nil || lifetime <= 0 {
			return fmt.Errorf("%q is not a duration above 0, such as 30m or 2h", args[0])
		}
		p.mark("ip_zone.lifetime")
		*field = caddy.Duration(lifetime)
		return nil
	}}
}

func (p *parser) denyOption(list *[]string) option {
	return option{name: "deny", usage: "<network...>", minArgs: 1, maxArgs: many, repeatable: true, parse: func(args []string) error {
		for _, arg := range args {
			networks := []string{arg}
			if arg == "private_ranges" {
				networks = caddyhttp.PrivateRangesCIDR()
			}
			for _, network := range networks {
				add(p, "ip_zone.deny", list, network)
			}
		}
		return nil
	}}
}
