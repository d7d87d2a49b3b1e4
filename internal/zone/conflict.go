package zone

import "fmt"

// ConflictError reports a record that cannot stand where it was put.
type ConflictError struct {
	Record Record
	// With holds the records in its way, if the place itself is not the fault.
	With   []Record
	Reason string
}

func (e *ConflictError) Error() string {
	if len(e.With) == 0 {
		return fmt.Sprintf("%s: %s", e.Record.Describe(), e.Reason)
	}
	return fmt.Sprintf("%s conflicts with %s: %s", e.Record.Describe(), e.With[0].Describe(), e.Reason)
}

// Conflict returns why r cannot join the other records of its name in the zone
// at apex, or nil. An identical record is no conflict.
func Conflict(apex Name, r Record, others []Record) *ConflictError {
	switch {
	case !r.Name.Within(apex):
		return &ConflictError{Record: r, Reason: fmt.Sprintf("the name is outside the zone %s", apex)}
	case r.Type == TypeCNAME && r.Name == apex:
		return &ConflictError{Record: r, Reason: "a CNAME cannot stand at the zone's apex; use ALIAS"}
	case r.Type == TypeDS && r.Name == apex:
		return &ConflictError{Record: r, Reason: "a zone's own DS record belongs in its parent zone"}
	case r.Type == TypeSOA && r.Name != apex:
		return &ConflictError{Record: r, Reason: "an SOA can stand only at the zone's apex"}
	}
	var conflict *ConflictError
	for _, other := range others {
		if reason := clash(r.Type, other.Type); reason != "" && !r.Same(other) {
			if conflict == nil {
				conflict = &ConflictError{Record: r, Reason: reason}
			}
			conflict.With = append(conflict.With, other)
		}
	}
	return conflict
}

// clash returns why different records of two types cannot share a name, or "".
func clash(a, b Type) string {
	switch {
	case a == b && a.isSingle():
		return "a name can have only one record of this type"
	case a == TypeCNAME || b == TypeCNAME:
		return "a CNAME must be the only record at its name"
	case a == TypeALIAS && b.IsHost(), b == TypeALIAS && a.IsHost():
		return "an ALIAS takes the place of A and AAAA records"
	}
	return ""
}
