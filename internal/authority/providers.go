package authority

import (
	"maps"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
)

// Providers returns the users who operate name servers, in order.
func (a *Authority) Providers() []access.User {
	return slices.Compact(slices.Sorted(maps.Values(a.providers)))
}
