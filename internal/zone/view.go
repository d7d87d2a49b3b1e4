package zone

import (
	"iter"
	"slices"
)

// Stored gives the part of each zone that does not come from the config.
type Stored interface {
	// Records returns the stored records of the zone at apex.
	Records(apex Name) Tree
	// Serial returns the zone's serial, or 0 if it has none yet.
	Serial(apex Name) uint32
}

// View is all that is served at one moment: a config's zones over one version
// of the stored records. It is cheap to copy, and never changes.
type View struct {
	*Catalog
	Stored Stored
	// Keys may be nil. Then no zone is signed.
	Keys Keys
	// Claims may be nil. Then no claimed name has discovery records.
	Claims Claims
	// Now is the Unix time by which short-lived records expire.
	Now int64
	// Outside gives the addresses of ALIAS targets elsewhere. Without it, such
	// an ALIAS is answered with SERVFAIL.
	Outside Outside
	// RawAliases makes Lookup answer with an ALIAS itself, not its addresses.
	RawAliases bool
}

// At returns the records that z serves at name, ordered by type.
func (v View) At(z *Zone, name Name) []Record {
	return v.merge(z, z.Fixed.At(name), v.Stored.Records(z.Apex).At(name))
}

// Within yields the records that z serves at or below top, a name at a time.
func (v View) Within(z *Zone, top Name) iter.Seq[[]Record] {
	return func(yield func([]Record) bool) {
		stored := v.Stored.Records(z.Apex)
		for fixed := range z.Fixed.Within(top) {
			if !yield(v.merge(z, fixed, stored.At(fixed[0].Name))) {
				return
			}
		}
		for records := range stored.Within(top) {
			if len(z.Fixed.At(records[0].Name)) > 0 {
				continue
			}
			if records = v.live(records); len(records) > 0 && !yield(records) {
				return
			}
		}
	}
}

func (v View) merge(z *Zone, fixed, stored []Record) []Record {
	if len(fixed) == 0 {
		return v.live(stored)
	}
	all := slices.Clone(fixed)
	if soa := SetOf(all, TypeSOA); soa != nil {
		soa[0] = z.SOA(v.Stored.Serial(z.Apex))
	}
	for _, r := range v.live(stored) {
		if !Hides(fixed, r.Type) {
			all = append(all, r)
		}
	}
	slices.SortStableFunc(all, byType)
	return all
}

// Hides reports whether a name's fixed records leave no room for stored ones
// of type t. Such records exist where the config changed after they were set.
func Hides(fixed []Record, t Type) bool {
	for i := range fixed {
		if fixed[i].Type == t || clash(fixed[i].Type, t) != "" {
			return true
		}
	}
	return false
}

// live leaves out expired records. It allocates only while some await removal.
func (v View) live(records []Record) []Record {
	for i := range records {
		if records[i].Expired(v.Now) {
			return slices.DeleteFunc(slices.Clone(records), func(r Record) bool { return r.Expired(v.Now) })
		}
	}
	return records
}
