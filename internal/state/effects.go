package state

import (
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// An Effect is an Event with its zone, and without a serial.
type Effect struct {
	Apex zone.Name
	*Event
}

// Effects returns what c does to the records, grants, claims, services and delegations
// of s, without applying it. Renewing a record or a token is no effect.
func (s *State) Effects(c *Change) (effects []Effect) {
	revoked, zones := c.Revoke, c.Zones
	if claim := c.Claim; claim != nil {
		effects = append(effects, Effect{claim.Zone(), claimEvent(c, Claimed, claim)})
	}
	if claim := c.Release; claim != nil {
		effects = append(effects, Effect{claim.Zone(), claimEvent(c, Released, claim)})
		grants, removal := s.holdings(claim)
		revoked, zones = slices.Concat(revoked, grants), append(slices.Clip(zones), removal)
	}
	for _, grant := range c.Grants {
		if old := s.Grant(grant.ID); !grant.Pending && (old == nil || old.Pending) {
			effects = append(effects, Effect{grant.Domain, grantEvent(c, Granted, grant)})
		}
	}
	for _, id := range revoked {
		if grant := s.Grant(id); grant != nil && !grant.Pending {
			effects = append(effects, Effect{grant.Domain, grantEvent(c, Revoked, grant)})
		}
	}
	for _, zc := range zones {
		if !sameAnswers(zc.Remove, zc.Add) {
			event := recordEvent(c, zc.Remove, zc.Add)
			event.Removed, event.Added = zc.Remove, zc.Add
			effects = append(effects, Effect{zc.Apex, event})
		}
		for _, event := range s.serviceEvents(c, &zc) {
			effects = append(effects, Effect{zc.Apex, event})
		}
	}
	for _, event := range s.delegationEvents(c) {
		effects = append(effects, Effect{event.Delegation.Zone, event})
	}
	return effects
}

// Shows reports whether the history has the change of e as one that took effect.
func (s *State) Shows(e Effect) bool {
	for event := range s.History(e.Apex) {
		if event.Change == e.Change {
			return event.Lost == ""
		}
	}
	return false
}
