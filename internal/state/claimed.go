package state

import "github.com/caddynamedrop/caddy-namedrop/internal/zone"

// IsClaimed implements zone.Claims.
func (s *State) IsClaimed(name zone.Name) bool { return s.ClaimOver(name.Parent(), name) != nil }
