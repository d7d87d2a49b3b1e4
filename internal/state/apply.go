package state

import (
	"errors"
	"fmt"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/persistent"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A successor is the next state while a change is applied to it.
type successor struct {
	State
	edit persistent.Edit
}

func (s *State) successor() *successor { return &successor{*s, persistent.NewEdit()} }

// Apply returns the state after c, or why c contradicts s. A change that was
// planned on s cannot; one that was planned beside a rival can.
func (s *State) Apply(c *Change) (*State, error) {
	next := s.successor()
	if err := next.apply(c); err != nil {
		return nil, err
	}
	return &next.State, nil
}

// apply leaves s half changed if it fails.
func (s *successor) apply(c *Change) error {
	if err := s.applyClaim(c); err != nil {
		return err
	}
	if err := errors.Join(s.applyActor(c), s.applySecrets(c), s.applyGrants(c)); err != nil {
		return err
	}
	delegations := s.delegationEvents(c)
	if err := s.applyDelegation(c); err != nil {
		return err
	}
	s.addKeys(c.Keys)
	for _, apex := range c.Prune {
		s.ownZone(apex).history.prune(s.edit, c.Time)
	}
	for i := range c.Zones {
		if err := s.applyZone(c, &c.Zones[i]); err != nil {
			return err
		}
	}
	s.noteDelegations(delegations, "")
	return s.applyRelease(c)
}

// Replay applies c, or notes in the history that it was lost.
func (s *State) Replay(c *Change) *State {
	applied, err := s.Apply(c)
	if err == nil {
		return applied
	}
	next := s.successor()
	next.noteLost(c, err.Error())
	return &next.State
}

// ownZone returns a copy of a zone's state that may be modified.
func (s *successor) ownZone(apex zone.Name) *zoneState {
	z := *s.zone(apex)
	z.records, z.flattened = s.Records(apex), s.Flattened(apex)
	s.zones = s.zones.Set(s.edit, apex, &z)
	return &z
}

func (s *successor) applyActor(c *Change) error {
	if c.Actor.Grant == "" {
		return nil
	}
	grant := s.Grant(c.Actor.Grant)
	if grant == nil {
		return errors.New("the grant had been revoked")
	}
	used := *grant
	used.LastUsed = c.Time
	s.grants = s.grants.Set(s.edit, used.ID, &used)
	return nil
}

func (s *successor) applySecrets(c *Change) error {
	for _, hash := range c.Spend {
		if s.Secret(hash) == nil {
			return errors.New("the secret had been used")
		}
	}
	for _, hash := range slices.Concat(c.Spend, c.Forget) {
		s.secrets = s.secrets.Delete(s.edit, hash)
	}
	for _, secret := range c.Secrets {
		s.secrets = s.secrets.Set(s.edit, secret.Hash, secret)
	}
	return nil
}

func (s *successor) applyGrants(c *Change) error {
	for _, grant := range c.Grants {
		old := s.Grant(grant.ID)
		if old == nil {
			old = &access.Grant{Pending: true}
		}
		if grant.Version != old.Version+1 {
			return fmt.Errorf("grant %s had been changed or revoked", grant.ID)
		}
		if grant.Claim != s.ClaimID(grant.Domain, grant.Name) {
			return fmt.Errorf("%s had been claimed or released", grant.Name)
		}
		s.grants = s.grants.Set(s.edit, grant.ID, grant)
		if old.Pending && !grant.Pending {
			s.ownZone(grant.Domain).note(s.edit, grantEvent(c, Granted, grant))
		}
	}
	s.addShared(c.Shared)
	s.revoke(c, c.Revoke)
	return nil
}

func (s *successor) revoke(c *Change, ids []string) {
	for _, id := range ids {
		grant := s.Grant(id)
		s.grants, s.shared = s.grants.Delete(s.edit, id), s.shared.Delete(s.edit, id)
		if grant != nil && !grant.Pending {
			s.ownZone(grant.Domain).note(s.edit, grantEvent(c, Revoked, grant))
		}
	}
}

func (s *successor) applyZone(c *Change, zc *ZoneChange) error {
	if err := s.checkClaims(zc); err != nil {
		return err
	}
	if err := s.checkServices(zc); err != nil {
		return err
	}
	services := s.serviceEvents(c, zc)
	z := s.ownZone(zc.Apex)
	if zc.Hosted {
		z.align(s.edit, zc)
	}
	exact := z.isExact(zc)
	removed := make(zone.Records, 0, len(zc.Remove))
	for _, r := range zc.Remove {
		if z.remove(s.edit, r) {
			removed = append(removed, r)
		} else if len(c.Revoke) == 0 {
			return fmt.Errorf("%s had been changed or removed", r.Describe())
		}
	}
	for _, r := range zc.Add {
		if err := z.add(s.edit, zc.Apex, r); err != nil {
			return err
		}
	}
	s.endAuthInfos(zc)
	if config := zc.Config; config != nil {
		z.fingerprint = config.Fingerprint
		z.advance(config.Serial)
		z.note(s.edit, newEvent(c, Configured))
	}
	if !exact || !sameAnswers(removed, zc.Add) {
		z.advance(z.firstSerial(c))
		event := recordEvent(c, removed, zc.Add)
		event.Inexact = !exact
		z.note(s.edit, event)
	}
	z.applyServices(s.edit, services)
	z.flatten(s.edit, c, zc.Flatten)
	return nil
}

// sameAnswers reports whether a change only renews records.
func sameAnswers(removed, added []zone.Record) bool {
	return slices.EqualFunc(removed, added, func(a, b zone.Record) bool { return a.Same(b) && a.TTL == b.TTL })
}

// firstSerial is the time for a zone that has no serial yet, so that secondaries
// follow even after the storage was replaced, and otherwise 0.
func (z *zoneState) firstSerial(c *Change) uint32 {
	if z.serial != 0 {
		return 0
	}
	return uint32(c.Time.Unix())
}

// advance moves the serial on by one, or to target if that lies further ahead
// (RFC 1982). It skips 0, which stands for none.
func (z *zoneState) advance(target uint32) {
	if target != 0 && (z.serial == 0 || int32(target-z.serial) > 0) {
		z.serial = target
	} else if z.serial++; z.serial == 0 {
		z.serial = 1
	}
}

func (z *zoneState) remove(e persistent.Edit, r zone.Record) bool {
	records := z.records.At(r.Name)
	// A record that was renewed meanwhile is not the one that expired.
	i := slices.IndexFunc(records, func(old zone.Record) bool { return old.Same(r) && old.Expires == r.Expires })
	if i < 0 {
		return false
	}
	z.set(e, r.Name, slices.Concat(records[:i], records[i+1:]))
	return true
}

func (z *zoneState) add(e persistent.Edit, apex zone.Name, r zone.Record) error {
	records := z.records.At(r.Name)
	if conflict := zone.Conflict(apex, r, records); conflict != nil {
		return conflict
	}
	if len(records) == 0 {
		z.set(e, r.Name, []zone.Record{r}) // Unlike Put's, this list stays on the stack.
	} else {
		z.set(e, r.Name, zone.Put(records, r))
	}
	return nil
}

func (z *zoneState) set(e persistent.Edit, name zone.Name, records []zone.Record) {
	z.records = z.records.With(e, name, records)
	z.indexAlias(e, name, records)
	z.indexDelegation(e, name, records)
	if slices.ContainsFunc(records, func(r zone.Record) bool { return r.Expires != 0 }) {
		z.expiring = z.expiring.Set(e, name, struct{}{})
	} else {
		z.expiring = z.expiring.Delete(e, name)
	}
}
