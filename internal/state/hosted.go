package state

import (
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/persistent"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// WithRecords returns a state to plan on, in which a zone has these records in
// place of the stored ones.
func (s *State) WithRecords(apex zone.Name, records zone.Tree) *State {
	next := s.successor()
	next.ownZone(apex).records = records
	return &next.State
}

// align makes the stored records agree with what a change has found at the
// zone's provider, where others write too. Such a change has already happened,
// so nothing may contradict it.
func (z *zoneState) align(e persistent.Edit, zc *ZoneChange) {
	for _, r := range zc.Add {
		stale := func(old zone.Record) bool {
			return old.SameValue(r) || zone.Conflict(zc.Apex, r, []zone.Record{old}) != nil
		}
		z.set(e, r.Name, slices.DeleteFunc(slices.Clone(z.records.At(r.Name)), stale))
	}
	for _, r := range zc.Remove {
		z.set(e, r.Name, append(slices.DeleteFunc(slices.Clone(z.records.At(r.Name)), r.SameValue), r))
	}
}
