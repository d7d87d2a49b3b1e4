package zone

// Hosting says what makes a name a host's.
type Hosting int

// The kinds of Hosting.
const (
	// NoHost is a name for which this server gives no address and no alias.
	NoHost Hosting = iota
	// OwnHost is a name with host records of its own, or a live temporary name.
	OwnHost
	// WildcardHost is one of endless names: those of a wildcard, and those of
	// an IP zone that answers for every address.
	WildcardHost
)

// Hosting returns what makes name a host's.
func (v View) Hosting(name Name) Hosting {
	z := v.Find(name)
	if z == nil || name.HasLabel(func(label string) bool { return label == "*" || isUnderscored(label) }) {
		return NoHost
	}
	addr, spelled := z.spelledAddress(name)
	if spelled && z.IP.Denies(addr) {
		return NoHost
	}
	q := query{View: v, zone: z, apex: place{z.Fixed.root, v.Stored.Records(z.Apex).root}}
	here, encloser, served := q.descend(name)
	switch {
	case !served:
		return NoHost
	case v.hasHostRecords(here):
		return OwnHost
	case spelled && z.IP.EveryAddress,
		!here.lasts() && !q.standsAlone(here, name) && v.hasHostRecords(q.wildcard(encloser, name)):
		return WildcardHost
	}
	return NoHost
}

// descend returns the place of name and its closest lasting encloser, unless a
// delegation or a DNAME takes the name away.
func (q *query) descend(name Name) (here, encloser place, served bool) {
	var p path
	p.trace(name, q.zone.Apex)
	here, encloser = q.apex, q.apex
	for i := range p.depth {
		above := here
		if here = here.child(p.at(i).Label()); here.lasts() {
			encloser = here
		}
		if q.set(above, TypeDNAME) != nil || q.set(here, TypeNS) != nil {
			return place{}, place{}, false
		}
	}
	return here, encloser, true
}

func (v View) hasHostRecords(p place) bool {
	for _, records := range [...][]Record{p.fixed.own(), p.stored.own()} {
		for i := range records {
			if t := records[i].Type; t.IsHost() && v.set(p, t) != nil {
				return true
			}
		}
	}
	return false
}
