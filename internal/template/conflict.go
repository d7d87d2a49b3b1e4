package template

import (
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// excludes reports whether DNS forbids two different records together.
func excludes(a, b zone.Record) bool {
	if a.Name == b.Name && a.Type != zone.TypeSOA && zone.Conflict(zone.Root, a, []zone.Record{b}) != nil {
		return true
	}
	return hides(a, b) || hides(b, a)
}

// hides reports whether cut is a delegation that leaves r unanswered.
func hides(cut, r zone.Record) bool {
	if cut.Type != zone.TypeNS || !r.Name.Within(cut.Name) {
		return false
	}
	return r.Name != cut.Name || r.Type != zone.TypeNS && r.Type != zone.TypeDS
}

// displaces applies the specification's conflict rules to an existing record.
func (r Record) displaces(old zone.Record) bool {
	switch {
	case excludes(r.Record, old):
		return true
	case r.Name != old.Name:
		return false
	case r.Type.IsHost():
		return old.Type.IsHost()
	case r.Type == zone.TypeNS:
		return true // An old DS, too, would break the new delegation.
	case r.Type != old.Type:
		return false
	case r.Type == zone.TypeTXT:
		return r.Exclusive && strings.HasPrefix(old.Text(), r.Prefix) || r.IsSPF() && old.IsSPF()
	}
	return r.Type == zone.TypeMX || r.Type == zone.TypeSRV
}

// claims returns the records, and a stand-in for each SPF merge.
func (r *Rendered) claims() []Record {
	claims := slices.Clone(r.Records)
	for _, spf := range r.SPF {
		claims = append(claims, Record{Record: spf.standIn()})
	}
	return claims
}

// displaces reports whether one of the template's claims is in conflict with old.
func (r *Rendered) displaces(claims []Record, old zone.Record) bool {
	// What makes the domain a zone, or lies above it, is not a template's to remove.
	if !old.Name.Within(r.Domain) || old.Type == zone.TypeSOA || old.Type == zone.TypeNS && old.Name == r.Domain {
		return false
	}
	merged := old.IsSPF() && slices.ContainsFunc(r.SPF, func(spf SPF) bool { return spf.Name == old.Name })
	return slices.ContainsFunc(claims, func(claim Record) bool {
		return claim.displaces(old) && (!merged || claim.IsSPF())
	})
}

// displacesRedirect reports whether the template has another use for old's name.
func (r *Rendered) displacesRedirect(old Redirect) bool {
	if own := r.redirect(old.Name); own != nil {
		return !own.same(old)
	}
	return r.displaces(r.claims(), zone.Record{Name: old.Name, Type: zone.TypeA})
}

// held returns the instance's entry for a record, or nil.
func (in *Instance) held(record zone.Record) *Record {
	if i := slices.IndexFunc(in.Records, func(r Record) bool { return r.SameValue(record) }); i >= 0 {
		return &in.Records[i]
	}
	return nil
}
