package config

import (
	"fmt"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// providers returns who operates each name server.
func (r *resolver) providers(users []User) map[zone.Name]access.User {
	all := map[zone.Name]access.User{}
	for i, u := range users {
		user, _ := access.ParseUser(u.Name) // passwords reports a bad one.
		for j, text := range u.Operates {
			server, err := zone.ParseName(text)
			if err == nil && !server.IsServerName() {
				err = fmt.Errorf("%q is not a name server's full name, such as ns1.example.net", text)
			} else if other, taken := all[server]; taken && err == nil {
				err = fmt.Errorf("%s is already operated by %s; list each name server once", server, other)
			}
			if r.ok(Index(Index("users", i)+".operates", j), err) {
				all[server] = user
			}
		}
	}
	return all
}
