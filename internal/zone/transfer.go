package zone

import "slices"

// Flatten returns the addresses of type t that an ALIAS stands for, and the
// Question that was put to the Outside, if any.
func (v View) Flatten(alias Record, t Type) (Addresses, Question) {
	q := query{View: v, result: new(Result)}
	return q.flatten(alias, t)
}

// Transferred returns what a secondary gets for a name, but for the SOA: the
// fixed records, the stored ones that they do not hide, and the flattened
// addresses in place of an ALIAS. It reads no clock, so that a serial always
// stands for the same records: one that has expired stays until it is removed.
func (z *Zone) Transferred(name Name, stored, flattened []Record) []Record {
	if addr, ok := z.spelledAddress(name); ok && z.IP.Denies(addr) {
		return nil
	}
	fixed := z.Fixed.At(name)
	all := slices.Clone(fixed)
	for _, r := range stored {
		if !Hides(fixed, r.Type) {
			all = append(all, r)
		}
	}
	if SetOf(all, TypeALIAS) != nil {
		all = append(all, flattened...)
	}
	return slices.DeleteFunc(all, func(r Record) bool { return r.Type == TypeALIAS || r.Type == TypeSOA })
}
