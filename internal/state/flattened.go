package state

import (
	"iter"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/persistent"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A Flattening sets the addresses that secondaries get for the ALIAS at a name.
// They are kept apart from the zone's records, and contradict nothing.
type Flattening struct {
	Name      zone.Name    `json:"name"`
	Addresses zone.Records `json:"addresses,omitempty"`
}

// Flattened returns the addresses that secondaries get for a zone's ALIAS records.
func (s *State) Flattened(apex zone.Name) zone.Tree {
	if z := s.zone(apex); z.flattened.Len() > 0 {
		return z.flattened
	}
	return zone.NewTree(apex)
}

// Aliases yields the names in a zone that have a stored ALIAS.
func (s *State) Aliases(apex zone.Name) iter.Seq2[zone.Name, struct{}] {
	return s.zone(apex).aliases.All()
}

func (z *zoneState) indexAlias(e persistent.Edit, name zone.Name, records []zone.Record) {
	if zone.SetOf(records, zone.TypeALIAS) != nil {
		z.aliases = z.aliases.Set(e, name, struct{}{})
	} else if z.aliases.Len() > 0 {
		z.aliases = z.aliases.Delete(e, name)
	}
}

func (z *zoneState) flatten(e persistent.Edit, c *Change, list []Flattening) {
	var removed, added zone.Records
	for _, f := range list {
		if old := z.flattened.At(f.Name); !slices.Equal(old, f.Addresses) {
			removed, added = append(removed, old...), append(added, f.Addresses...)
			z.flattened = z.flattened.With(e, f.Name, slices.Clone(f.Addresses))
		}
	}
	if len(removed)+len(added) > 0 {
		event := recordEvent(c, removed, added)
		event.Kind = Flattened
		z.advance(z.firstSerial(c))
		z.note(e, event)
	}
}

// isExact reports whether zc does no more to the records than it says. It may
// also set the TTL of records that it does not list, or add one that is there.
func (z *zoneState) isExact(zc *ZoneChange) bool {
	if zc.Hosted || len(zc.Remove)+len(zc.Add) > EventRecords {
		return true // the question does not arise
	}
	removed := make(map[zone.Record]bool, len(zc.Remove))
	for _, r := range zc.Remove {
		if i := slices.IndexFunc(z.records.At(r.Name), r.Same); i >= 0 && z.records.At(r.Name)[i].TTL != r.TTL {
			return false
		}
		removed[bare(r)] = true
	}
	ttls := make(map[zone.Question]uint32, len(zc.Add))
	for _, r := range zc.Add {
		set := zone.Question{Name: r.Name, Type: r.Type}
		if ttl, again := ttls[set]; again && ttl != r.TTL {
			return false
		}
		ttls[set] = r.TTL
		for _, old := range zone.SetOf(z.records.At(r.Name), r.Type) {
			if (old.TTL != r.TTL || old.Data == r.Data) && !removed[bare(old)] {
				return false
			}
		}
	}
	return true
}

// bare returns as much of a record as a DNS message holds.
func bare(r zone.Record) zone.Record {
	return zone.Record{Name: r.Name, Type: r.Type, TTL: r.TTL, Data: r.Data}
}
