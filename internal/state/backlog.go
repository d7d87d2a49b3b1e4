package state

import (
	"github.com/caddynamedrop/caddy-namedrop/internal/persistent"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A backlog holds a snapshot's records until all are read, by the region of
// the index that they go to. In the snapshot's order, which is that of another
// process's hash, every step of an insertion would miss the CPU's cache.
type backlog [persistent.Regions][]nameRecords

// nameRecords is all the records of one name.
type nameRecords struct {
	apex    zone.Name
	records []zone.Record
}

// add takes a list in which the records of each name stand together.
func (b *backlog) add(apex zone.Name, records []zone.Record) {
	for len(records) > 0 {
		name, n := records[0].Name, 1
		for n < len(records) && records[n].Name == name {
			n++
		}
		region := &b[persistent.Region(name.Label())]
		*region = append(*region, nameRecords{apex, records[:n]})
		records = records[n:]
	}
}

// insert moves the records to their zones, which s must own.
func (b *backlog) insert(s *successor) {
	for i, region := range b {
		for _, n := range region {
			s.zone(n.apex).set(s.edit, n.records[0].Name, n.records)
		}
		b[i] = nil
	}
}
