package state

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Claims yields all claims by name, in no fixed order.
func (s *State) Claims() iter.Seq2[zone.Name, *access.Claim] { return s.claims.All() }

// ClaimOver returns the claim that holds a name of the zone at apex, or nil.
func (s *State) ClaimOver(apex, name zone.Name) *access.Claim {
	if s.claims.Len() == 0 || !name.Below(apex) {
		return nil
	}
	claim, _ := s.claims.Get(apex.Toward(name))
	return claim
}

// IsClaimed implements zone.Claims.
func (s *State) IsClaimed(name zone.Name) bool { return s.ClaimOver(name.Parent(), name) != nil }

// ClaimID returns the id of the claim that holds a name of the zone at apex, or "".
func (s *State) ClaimID(apex, name zone.Name) string {
	if claim := s.ClaimOver(apex, name); claim != nil {
		return claim.ID
	}
	return ""
}

// ClaimIDs returns the ids of the claims that hold any of a zone's records, in order.
func (s *State) ClaimIDs(apex zone.Name, records []zone.Record) (ids []string) {
	for _, r := range records {
		if id := s.ClaimID(apex, r.Name); id != "" {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// IsFree reports whether a name directly under an apex has no claim, and no
// stored record or grant at or below it that is still good at the time now.
func (s *State) IsFree(name zone.Name, now time.Time) bool {
	if s.ClaimOver(name.Parent(), name) != nil {
		return false
	}
	for records := range s.Records(name.Parent()).Within(name) {
		if slices.ContainsFunc(records, func(r zone.Record) bool { return !r.Expired(now.Unix()) }) {
			return false
		}
	}
	for _, g := range s.grants.All() {
		if g.Name.Within(name) && !g.Expired(now) {
			return false
		}
	}
	return true
}

func (s *successor) applyClaim(c *Change) error {
	claim := c.Claim
	if claim == nil {
		return nil
	}
	if !s.IsFree(claim.Name, c.Time) {
		return fmt.Errorf("%s had been taken", claim.Name)
	}
	s.claims = s.claims.Set(s.edit, claim.Name, claim)
	s.ownZone(claim.Zone()).note(s.edit, claimEvent(c, Claimed, claim))
	return nil
}

// applyRelease finds the claim's grants and records itself, so that none
// survives that another node has just added.
func (s *successor) applyRelease(c *Change) error {
	claim := c.Release
	if claim == nil {
		return nil
	}
	if s.ClaimID(claim.Zone(), claim.Name) != claim.ID {
		return fmt.Errorf("%s had been released", claim.Name)
	}
	grants, removal := s.holdings(claim)
	s.revoke(c, grants)
	if err := s.applyZone(c, &removal); err != nil {
		return err
	}
	s.claims = s.claims.Delete(s.edit, claim.Name)
	s.ownZone(claim.Zone()).note(s.edit, claimEvent(c, Released, claim))
	return nil
}

// holdings returns the ids of a claim's grants, and the removal of its records and services.
func (s *State) holdings(claim *access.Claim) (grants []string, removal ZoneChange) {
	for id, g := range s.grants.All() {
		if g.Claim == claim.ID {
			grants = append(grants, id)
		}
	}
	slices.Sort(grants)
	removal = ZoneChange{Apex: claim.Zone(), Remove: slices.Concat(slices.Collect(s.Records(claim.Zone()).Within(claim.Name))...)}
	slices.SortFunc(removal.Remove, zone.Record.Compare)
	for id, service := range s.Services(claim.Zone()) {
		if service.Claim == claim.ID {
			removal.Disconnect = append(removal.Disconnect, id)
		}
	}
	slices.Sort(removal.Disconnect)
	return grants, removal
}

// checkClaims refuses records for a name that has changed hands since they were planned.
func (s *State) checkClaims(zc *ZoneChange) error {
	if !zc.Hosted && !slices.Equal(zc.Claims, s.ClaimIDs(zc.Apex, zc.Add)) {
		return errors.New("a name had been claimed or released")
	}
	return nil
}

func claimEvent(c *Change, kind EventKind, claim *access.Claim) *Event {
	event := newEvent(c, kind)
	event.Claim = claim
	return event
}

func (s *successor) noteLostClaim(c *Change, kind EventKind, claim *access.Claim, reason string) {
	if claim != nil {
		event := claimEvent(c, kind, claim)
		event.Lost = reason
		s.ownZone(claim.Zone()).note(s.edit, event)
	}
}
