package caddyfile

import (
	"encoding/json"

	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/caddyserver/caddy/v2/caddyconfig/httpcaddyfile"

	"github.com/caddynamedrop/caddy-namedrop/internal/config"
)

// parseApp parses the global option.
//
//	namedrop {
//		url <origin>
//		listen <address...>               # repeatable
//		nameserver <name> [<address...>]  # repeatable
//		resolvers <address...>
//		user <name> <password hash> {     # repeatable
//			operates <name server...>     # repeatable
//		}
//		zone <name> { ... }               # repeatable
//		ip_zone <name> { ... }
//		dns_update
//		epp { ... }
//		limits { ... }
//		print_login_links
//	}
func parseApp(d *caddyfile.Dispenser, previous any) (any, error) {
	d.Next()
	if previous != nil {
		return nil, d.Err("namedrop is already set; put all its options in one block")
	}
	if d.NextArg() {
		return nil, d.Err("namedrop takes no arguments; write: namedrop { ... }")
	}
	var c config.Config
	p := newParser(d)
	err := p.block("namedrop", []option{
		p.stringOption("url", "<origin>", "url", &c.URL),
		p.listenOption("listen", &c.Listen),
		p.nameserverOption(&c.Nameservers),
		p.resolversOption(&c.Resolvers),
		p.userOption(&c.Users),
		p.zoneOption(&c.Zones),
		p.ipZoneOption(&c.IPZone),
		p.flagOption("dns_update", "dns_update", &c.DNSUpdate),
		p.eppOption(&c.EPP),
		p.limitsOption(&c.Limits),
		p.flagOption("print_login_links", "print_login_links", &c.PrintLoginLinks),
	})
	if err != nil {
		return nil, err
	}
	if err := config.Check(&c); err != nil {
		return nil, p.locate(err)
	}
	value, err := json.Marshal(c)
	return httpcaddyfile.App{Name: "namedrop", Value: value}, err
}

func (p *parser) listenOption(path string, list *[]string) option {
	return option{name: "listen", usage: "<address...>", minArgs: 1, maxArgs: many, repeatable: true, parse: func(args []string) error {
		for _, address := range args {
			add(p, path, list, address)
		}
		return nil
	}}
}

func (p *parser) nameserverOption(list *[]config.Nameserver) option {
	return option{name: "nameserver", usage: "<name> [<address...>]", minArgs: 1, maxArgs: many, repeatable: true, parse: func(args []string) error {
		add(p, "nameservers", list, config.Nameserver{Name: args[0], Addresses: args[1:]})
		return nil
	}}
}

func (p *parser) resolversOption(list *[]string) option {
	return option{name: "resolvers", usage: "<address...>", minArgs: 1, maxArgs: many, parse: func(args []string) error {
		for _, address := range args {
			add(p, "resolvers", list, address)
		}
		return nil
	}}
}

func (p *parser) userOption(list *[]config.User) option {
	return option{name: "user", usage: "<name> <hash from `caddy hash-password`>", minArgs: 2, maxArgs: 2, repeatable: true, hasBlock: true, parse: func(args []string) error {
		i := len(*list)
		add(p, "users", list, config.User{Name: args[0], PasswordHash: args[1]})
		return p.block("user", []option{p.operatesOption(config.Index("users", i)+".operates", &(*list)[i].Operates)})
	}}
}

func (p *parser) operatesOption(path string, list *[]string) option {
	return option{name: "operates", usage: "<name server...>", minArgs: 1, maxArgs: many, repeatable: true, parse: func(args []string) error {
		for _, server := range args {
			add(p, path, list, server)
		}
		return nil
	}}
}
