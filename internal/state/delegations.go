package state

import (
	"fmt"
	"iter"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/persistent"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A Move says that a change's records give a name other name servers.
type Move struct {
	Delegation
	// Previous is the NS set that the name must still have, in order.
	Previous []zone.Name `json:"previous,omitempty"`
	// Spend is the id of the AuthInfo token that allows the move, and must still
	// be there. The owner needs none.
	Spend string `json:"spend,omitempty"`
}

// Delegation is what the history tells of a move or an AuthInfo token.
type Delegation struct {
	Zone zone.Name `json:"zone"`
	Name zone.Name `json:"name"`
	// Servers is the NS set afterwards, in order. It is empty if the delegation has ended.
	Servers []zone.Name `json:"servers,omitempty"`
	// From and To are the providers before and after a move, if any. For a token,
	// To is its receiver.
	From access.User `json:"from,omitempty"`
	To   access.User `json:"to,omitempty"`
}

// Delegated yields the names in a zone that have stored NS records.
func (s *State) Delegated(apex zone.Name) iter.Seq2[zone.Name, struct{}] {
	return s.zone(apex).delegated.All()
}

// Servers returns the targets of a name's stored NS records, in order.
func (s *State) Servers(apex, name zone.Name) []zone.Name {
	return zone.Servers(s.Records(apex).At(name))
}

// AuthInfo returns the token that is stored for a name, or nil. It may have expired.
func (s *State) AuthInfo(name zone.Name) *access.AuthInfo {
	info, _ := s.authInfos.Get(name)
	return info
}

// AuthInfos yields all AuthInfo tokens by name, in no fixed order.
func (s *State) AuthInfos() iter.Seq2[zone.Name, *access.AuthInfo] { return s.authInfos.All() }

func (z *zoneState) indexDelegation(e persistent.Edit, name zone.Name, records []zone.Record) {
	if zone.SetOf(records, zone.TypeNS) != nil {
		z.delegated = z.delegated.Set(e, name, struct{}{})
	} else if z.delegated.Len() > 0 {
		z.delegated = z.delegated.Delete(e, name)
	}
}

// AuthInfoID names one token of a name.
type AuthInfoID struct {
	Name zone.Name `json:"name"`
	ID   string    `json:"id"`
}

func (s *State) authInfoFor(id AuthInfoID) *access.AuthInfo {
	if info := s.AuthInfo(id.Name); info != nil && info.ID == id.ID {
		return info
	}
	return nil
}

// applyDelegation goes before the change's records.
func (s *successor) applyDelegation(c *Change) error {
	if move := c.Move; move != nil {
		if move.Spend != "" && s.authInfoFor(AuthInfoID{move.Name, move.Spend}) == nil {
			return fmt.Errorf("the AuthInfo token of %s had been used, unset or replaced", move.Name)
		}
		if !slices.Equal(move.Previous, s.Servers(move.Zone, move.Name)) {
			return fmt.Errorf("the name servers of %s had been changed", move.Name)
		}
	}
	for _, id := range c.Unset {
		if s.authInfoFor(id) != nil {
			s.authInfos = s.authInfos.Delete(s.edit, id.Name)
		}
	}
	if info := c.AuthInfo; info != nil {
		if !s.fits(info) {
			return fmt.Errorf("the name servers or the owner of %s had been changed", info.Name)
		}
		s.authInfos = s.authInfos.Set(s.edit, info.Name, info)
	}
	return nil
}

func (s *State) fits(info *access.AuthInfo) bool {
	return info.Claim == s.ClaimID(info.Zone, info.Name) && slices.Equal(info.Servers, s.Servers(info.Zone, info.Name))
}

// endAuthInfos drops the tokens of the names that zc has given other servers.
// That is also how a token is spent, and how it goes with its claim.
func (s *successor) endAuthInfos(zc *ZoneChange) {
	if s.authInfos.Len() == 0 {
		return
	}
	for _, records := range [...]zone.Records{zc.Remove, zc.Add} {
		for _, r := range records {
			if r.Type != zone.TypeNS {
				continue
			}
			if info := s.AuthInfo(r.Name); info != nil && !s.fits(info) {
				s.authInfos = s.authInfos.Delete(s.edit, r.Name)
			}
		}
	}
}

// delegationEvents returns what c does to the delegations and tokens of s.
func (s *State) delegationEvents(c *Change) (events []*Event) {
	note := func(kind EventKind, d Delegation) {
		event := newEvent(c, kind)
		event.Delegation = &d
		events = append(events, event)
	}
	for _, id := range c.Unset {
		if info := s.authInfoFor(id); info != nil {
			note(AuthInfoUnset, withoutToken(info))
		}
	}
	if c.AuthInfo != nil {
		note(AuthInfoSet, withoutToken(c.AuthInfo))
	}
	if move := c.Move; move != nil && move.Spend != "" {
		note(Moved, move.Delegation)
	} else if move != nil {
		note(Delegated, move.Delegation)
	}
	return events
}

func withoutToken(info *access.AuthInfo) Delegation {
	return Delegation{Zone: info.Zone, Name: info.Name, Servers: info.Servers, To: info.Receiver}
}

// noteDelegations adds events to the history, as lost if there is a reason.
func (s *successor) noteDelegations(events []*Event, lost string) {
	for _, event := range events {
		event.Lost = lost
		s.ownZone(event.Delegation.Zone).note(s.edit, event)
	}
}
