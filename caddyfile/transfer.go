package caddyfile

import "github.com/caddynamedrop/caddy-namedrop/internal/config"

// transferOption parses a zone's secondaries.
//
//	transfer {
//		to <address...>  # repeatable
//		key <name> <algorithm> <secret>
//	}
func (p *parser) transferOption(path string, field **config.Transfer) option {
	t := new(config.Transfer)
	to := option{name: "to", usage: "<address...>", minArgs: 1, maxArgs: many, repeatable: true, parse: func(args []string) error {
		for _, arg := range args {
			add(p, path+".to", &t.To, arg)
		}
		return nil
	}}
	key := option{name: "key", usage: "<name> <algorithm> <secret>", minArgs: 3, maxArgs: 3, parse: func(args []string) error {
		p.mark(path + ".key")
		t.Key = &config.TransferKey{Name: args[0], Algorithm: args[1], Secret: args[2]}
		return nil
	}}
	return option{name: "transfer", usage: "{ ... }", hasBlock: true, parse: func([]string) error {
		p.mark(path)
		*field = t
		return p.block("transfer", []option{to, key})
	}}
}
