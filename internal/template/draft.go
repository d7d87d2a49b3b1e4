package template

import (
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// draft is a zone under change. It keeps only the net difference.
type draft struct {
	existing       []zone.Record
	removed, added []zone.Record
}

func indexRecord(records []zone.Record, r zone.Record) int {
	return slices.IndexFunc(records, func(other zone.Record) bool { return other.Same(r) && other.TTL == r.TTL })
}

// find returns the records that match, as the zone now stands.
func (d *draft) find(match func(zone.Record) bool) (found []zone.Record) {
	for _, r := range d.existing {
		if match(r) && indexRecord(d.removed, r) < 0 {
			found = append(found, r)
		}
	}
	for _, r := range d.added {
		if match(r) {
			found = append(found, r)
		}
	}
	return found
}

func (d *draft) add(r zone.Record) {
	if i := indexRecord(d.removed, r); i >= 0 {
		d.removed = slices.Delete(d.removed, i, i+1)
	} else {
		d.added = append(d.added, r)
	}
}

// remove takes records that find has returned.
func (d *draft) remove(records ...zone.Record) {
	for _, r := range records {
		if i := indexRecord(d.added, r); i >= 0 {
			d.added = slices.Delete(d.added, i, i+1)
		} else {
			d.removed = append(d.removed, r)
		}
	}
}

// release removes what the leaving instances brought and no staying one needs.
func (d *draft) release(leaving, staying []Instance) {
	for _, in := range leaving {
		for _, spf := range in.SPF {
			d.unmerge(spf, spfAt(staying, spf.Name))
		}
	}
	for _, in := range leaving {
		for _, held := range in.Records {
			if !held.Found && holder(staying, held.Record) == nil {
				d.remove(d.find(func(r zone.Record) bool { return r.SameValue(held.Record) && !r.Fixed })...)
			}
		}
	}
}

// holder returns some instance's entry for a record, or nil.
func holder(instances []Instance, record zone.Record) *Record {
	for i := range instances {
		if held := instances[i].held(record); held != nil {
			return held
		}
	}
	return nil
}
