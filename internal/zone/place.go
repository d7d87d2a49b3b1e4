package zone

// A place is one name in both trees of a zone. Look-ups walk them side by
// side, so that neither a write nor a reload has to merge them.
type place struct{ fixed, stored *node }

func (p place) child(label string) place {
	return place{p.fixed.child(label), p.stored.child(label)}
}

// find goes down from p, which is at the name top.
func (p place) find(name, top Name) place {
	var way path
	way.trace(name, top)
	for i := range way.depth {
		p = p.child(way.at(i).Label())
	}
	return p
}

// lasts reports whether the name exists regardless of short-lived records.
func (p place) lasts() bool { return p.fixed != nil || p.stored != nil && p.stored.lasting > 0 }

// exists reports whether any live record is at or below the place.
func (v View) exists(p place) bool {
	return p.lasts() || !p.stored.each(func(records []Record) bool { return len(v.live(records)) == 0 })
}

// set returns the records of type t that are served at the place, or nil.
func (v View) set(p place, t Type) []Record {
	fixed := p.fixed.own()
	if set := SetOf(fixed, t); set != nil {
		return set
	}
	set := SetOf(p.stored.own(), t)
	if set == nil || Hides(fixed, t) {
		return nil
	}
	if set = v.live(set); len(set) == 0 {
		return nil
	}
	return set
}
