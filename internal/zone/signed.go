package zone

import (
	"slices"

	"github.com/miekg/dns"
)

// An ending is where a look-up took its last step.
type ending struct {
	zone *Zone
	name Name
	// source has the records that answer for name, which may be a wildcard's.
	source place
}

// IsSigned reports whether the Result comes from a zone with DNSSEC.
func (r *Result) IsSigned() bool { return r.ending.zone != nil && r.ending.zone.Signed }

// Key returns the key that signs z, or nil if z is unsigned or has none yet.
func (v *View) Key(z *Zone) *Key {
	if z == nil || !z.Signed || v.Keys == nil {
		return nil
	}
	return v.Keys.Key(z.Apex)
}

// answerSigned answers for the types that a signed zone makes itself, and
// reports whether t is one of them at this name.
func (q *query) answerSigned(name Name, t Type) bool {
	var key *Key
	switch {
	case t == TypeNSEC || t == TypeRRSIG:
		// Even a CNAME's owner has these. The signer puts them in the denial's place.
	case t == TypeDS && name != q.zone.Apex && q.Zone(name) != nil:
		key = q.Key(q.Zone(name))
	case t.IsSigning() && name == q.zone.Apex:
		key = q.Key(q.zone)
	default:
		return false
	}
	if key != nil && key.Records(t) != nil {
		q.result.add(&q.result.Answer, name, key.Records(t))
	} else {
		q.deny(dns.RcodeSuccess)
	}
	return true
}

// Proof is what a signer needs to know beyond a Result's sets.
type Proof struct {
	// Key is nil if the Result is not to be signed.
	Key *Key
	// AliasTTL, unless 0, is the most that the last set of the answer may have.
	// That set comes from an ALIAS, and its own TTL counts down.
	AliasTTL uint32
	// DS is the set that goes with a referral to a signed child.
	DS []Record

	// Name, if any, needs an NSEC. It has only these Types, in rising order.
	Name  Name
	Types []Type
	// TTL is that of the NSEC.
	TTL uint32
}

// Prove fills p for the Result that v has given for type t. It reuses p's memory.
func (v *View) Prove(p *Proof, r *Result, t Type) {
	end := &r.ending
	*p = Proof{Key: v.Key(end.zone), Types: p.Types[:0]}
	if p.Key == nil {
		return
	}
	if len(r.Authority) == 0 {
		if n := len(r.Answer); n > 0 && r.Answer[n-1].Name == end.name {
			if alias := v.set(end.source, TypeALIAS); alias != nil && r.Answer[n-1].Records[0].Type.IsHost() {
				p.AliasTTL = alias[0].TTL
			}
		}
		return
	}
	p.TTL = end.zone.soaAt(v.Stored.Serial(end.zone.Apex)).negativeTTL
	switch first := &r.Authority[0]; {
	case first.Records[0].Type == TypeNS:
		if p.DS = v.set(v.placeOf(end.zone, first.Name), TypeDS); p.DS != nil {
			return
		}
		p.Name, p.Types = first.Name, append(p.Types, TypeNS)
	case r.Rcode == dns.RcodeNameError:
		p.Name, p.Types = end.name, append(p.Types, TypeNXNAME)
	default:
		p.Name, p.Types = end.name, v.appendTypes(p.Types, end, t)
	}
	p.Types = append(p.Types, TypeRRSIG, TypeNSEC)
	slices.Sort(p.Types)
	p.Types = slices.Compact(p.Types)
}

// appendTypes lists what a name has, given that it has nothing of type denied.
func (v *View) appendTypes(types []Type, end *ending, denied Type) []Type {
	z := end.zone
	if addr, ok := z.spelledAddress(end.name); ok && z.IP.EveryAddress {
		return append(types, addressType(addr))
	}
	if end.name == z.Apex {
		types = append(types, TypeDNSKEY, TypeCDS, TypeCDNSKEY)
	} else if denied == TypeDS && (v.Zone(end.name) != nil || v.set(end.source, TypeNS) != nil) {
		// All else at a cut is the child's.
		return append(types, TypeNS)
	}
	for _, records := range [...][]Record{end.source.fixed.own(), end.source.stored.own()} {
		for i := range records {
			switch t := records[i].Type; {
			case i > 0 && t == records[i-1].Type, v.set(end.source, t) == nil:
			case t == TypeALIAS:
				types = appendAliasTypes(types, denied)
			default:
				types = append(types, t)
			}
		}
	}
	return types
}

// appendAliasTypes claims each address type that was not just found missing.
// A type too many costs a query; one too few lets resolvers deny it (RFC 8198).
func appendAliasTypes(types []Type, denied Type) []Type {
	for _, t := range [...]Type{TypeA, TypeAAAA} {
		if denied != t && denied != TypeANY {
			types = append(types, t)
		}
	}
	return types
}

// Holds reports whether name is in the zone at apex in its own right. Of other
// names, missing or a wildcard's, an asker can make up any number.
func (v *View) Holds(apex, name Name) bool {
	return v.toApex[name] || v.exists(v.placeOf(v.Zone(apex), name))
}

func (v *View) placeOf(z *Zone, name Name) place {
	return place{z.Fixed.root, v.Stored.Records(z.Apex).root}.find(name, z.Apex)
}
