package state

import "github.com/caddynamedrop/caddy-namedrop/internal/zone"

// An Effect is an Event with its zone, and without a serial.
type Effect struct {
	Apex zone.Name
	*Event
}

// Effects returns what c does to the records and grants of s, without applying
// it. Renewing a record or a token is no effect.
func (s *State) Effects(c *Change) (effects []Effect) {
	for _, grant := range c.Grants {
		if old := s.Grant(grant.ID); !grant.Pending && (old == nil || old.Pending) {
			effects = append(effects, Effect{grant.Domain, grantEvent(c, Granted, grant)})
		}
	}
	for _, id := range c.Revoke {
		if grant := s.Grant(id); grant != nil && !grant.Pending {
			effects = append(effects, Effect{grant.Domain, grantEvent(c, Revoked, grant)})
		}
	}
	for _, zc := range c.Zones {
		if !sameAnswers(zc.Remove, zc.Add) {
			event := recordEvent(c, zc.Remove, zc.Add)
			event.Removed, event.Added = zc.Remove, zc.Add
			effects = append(effects, Effect{zc.Apex, event})
		}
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
