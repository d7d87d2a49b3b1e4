package state

import (
	"iter"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// An Edition is a zone at one serial, as secondaries get it. It never changes.
type Edition struct {
	state *State
	zone  *zone.Zone
}

// Edition returns the present edition of z, whose fingerprint must be the stored one.
func (s *State) Edition(z *zone.Zone) Edition { return Edition{s, z} }

// Serial returns the edition's serial.
func (e Edition) Serial() uint32 { return e.state.Serial(e.zone.Apex) }

// SOA returns the zone's SOA with the given serial.
func (e Edition) SOA(serial uint32) zone.Record { return e.zone.SOA(serial) }

// Records yields every record but the SOA.
func (e Edition) Records() iter.Seq[zone.Record] {
	z := e.zone
	stored, flattened := e.state.Records(z.Apex), e.state.Flattened(z.Apex)
	return func(yield func(zone.Record) bool) {
		yieldName := func(name zone.Name, records []zone.Record) bool {
			for _, r := range z.Transferred(name, records, flattened.At(name)) {
				if !yield(r) {
					return false
				}
			}
			return true
		}
		for fixed := range z.Fixed.Within(z.Apex) {
			if name := fixed[0].Name; !yieldName(name, stored.At(name)) {
				return
			}
		}
		for records := range stored.Within(z.Apex) {
			if name := records[0].Name; len(z.Fixed.At(name)) == 0 && !yieldName(name, records) {
				return
			}
		}
	}
}

// Since returns the difference from the edition with an earlier serial, or
// false if the history cannot give it exactly.
func (e Edition) Since(serial uint32) (removed, added []zone.Record, ok bool) {
	apex := e.zone.Apex
	stored, flattened := newPast(e.state.Records(apex)), newPast(e.state.Flattened(apex))
	for event := range e.state.History(apex) {
		switch {
		case event.Serial == serial:
			removed, added = e.difference(stored, flattened)
			return removed, added, true
		case event.Grant != nil || event.Claim != nil || event.Service != nil || event.Delegation != nil:
		case event.Lost != "" || event.Inexact || len(event.Removed)+len(event.Added) == 0:
			return nil, nil, false
		case event.Kind == Flattened:
			flattened.undo(event)
		default:
			stored.undo(event)
		}
	}
	return nil, nil, false
}

func (e Edition) difference(stored, flattened past) (removed, added []zone.Record) {
	for name := range flattened.changed {
		stored.changed[name] = stored.at(name)
	}
	for name, then := range stored.changed {
		before := e.zone.Transferred(name, then, flattened.at(name))
		after := e.zone.Transferred(name, stored.now.At(name), flattened.now.At(name))
		removed, added = appendMissing(removed, before, after), appendMissing(added, after, before)
	}
	return removed, added
}

// appendMissing appends the records of from that others lacks.
func appendMissing(list, from, others []zone.Record) []zone.Record {
	for _, r := range from {
		if !slices.ContainsFunc(others, func(other zone.Record) bool { return bare(r) == bare(other) }) {
			list = append(list, r)
		}
	}
	return list
}

// A past is a tree with some events undone.
type past struct {
	now     zone.Tree
	changed map[zone.Name][]zone.Record
}

func newPast(now zone.Tree) past { return past{now, map[zone.Name][]zone.Record{}} }

func (p past) at(name zone.Name) []zone.Record {
	if records, ok := p.changed[name]; ok {
		return records
	}
	return slices.Clone(p.now.At(name))
}

func (p past) undo(event *Event) {
	for _, r := range event.Added {
		p.changed[r.Name] = slices.DeleteFunc(p.at(r.Name), r.Same)
	}
	for _, r := range event.Removed {
		p.changed[r.Name] = append(p.at(r.Name), r)
	}
}
