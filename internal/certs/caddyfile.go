package certs

import "github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"

// UnmarshalCaddyfile parses the provider. Its errors leave out the arguments,
// since one is a secret.
//
//	namedrop [<server URL> <token>] {
//		server <URL>
//		token <token>
//		credential_file <path>
//	}
func (p *Provider) UnmarshalCaddyfile(d *caddyfile.Dispenser) error {
	d.Next()
	switch args := d.RemainingArgs(); {
	case len(args) == 2 && args[0] != "" && args[1] != "":
		p.Server, p.Token = args[0], args[1]
	case len(args) != 0:
		return d.Err("wrong arguments; write: namedrop [<server URL> <token>]")
	}
	fields := map[string]*string{"server": &p.Server, "token": &p.Token, "credential_file": &p.CredentialFile}
	for nesting := d.Nesting(); d.NextBlock(nesting); {
		name := d.Val()
		switch field := fields[name]; {
		case field == nil:
			return d.Err("namedrop has no such option; it has server, token, credential_file")
		case *field != "":
			return d.Errf("%s is already set; give it once", name)
		case !d.AllArgs(field) || *field == "":
			return d.Errf("%s takes one argument", name)
		}
	}
	if err := p.check(); err != nil {
		return d.WrapErr(err)
	}
	return nil
}

// UnmarshalCaddyfile parses the permission.
//
//	namedrop {
//		allow_wildcards
//	}
func (p *Permission) UnmarshalCaddyfile(d *caddyfile.Dispenser) error {
	d.Next()
	if d.NextArg() {
		return d.Err("namedrop takes no arguments; its options go in a block")
	}
	for nesting := d.Nesting(); d.NextBlock(nesting); {
		switch {
		case d.Val() != "allow_wildcards":
			return d.Errf("namedrop has no option %q; it has allow_wildcards", d.Val())
		case p.AllowWildcards:
			return d.Err("allow_wildcards is already set; give it once")
		case d.NextArg():
			return d.Err("allow_wildcards takes no arguments")
		}
		p.AllowWildcards = true
	}
	return nil
}

var (
	_ caddyfile.Unmarshaler = (*Provider)(nil)
	_ caddyfile.Unmarshaler = (*Permission)(nil)
)
