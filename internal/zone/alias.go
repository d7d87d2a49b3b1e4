package zone

import "github.com/miekg/dns"

// A Question asks for the A or the AAAA records of a name.
type Question struct {
	Name Name
	Type Type
}

// Addresses is what is known of the answer to a Question.
type Addresses struct {
	// Known is false if there is nothing to answer with.
	Known bool
	// Records is empty if the name has no such addresses. Only their type and
	// data count, and they are never modified.
	Records []Record
	// TTL is how many more seconds they may be kept.
	TTL uint32
	// Pending means that waiting may bring a better answer.
	Pending bool
}

// Outside knows the addresses of names that other servers answer for.
type Outside interface {
	// Addresses returns what is known now. It must not block.
	Addresses(Question) Addresses
}

// answerAlias answers from the ALIAS at the place, and reports whether it did.
func (q *query) answerAlias(here place, name Name, t Type) bool {
	if t != TypeA && t != TypeAAAA && t != TypeANY {
		return false
	}
	alias, r := q.set(here, TypeALIAS), q.result
	if alias == nil {
		return false
	}
	if q.RawAliases {
		r.add(&r.Answer, name, alias)
		return true
	}
	found, outside := q.flatten(alias[0], t)
	if found.Pending {
		r.Pending = outside
	}
	switch {
	case !found.Known:
		// Resolvers would cache an empty answer, and not try another server.
		r.Rcode, r.Authoritative, r.Answer = dns.RcodeServerFailure, false, r.Answer[:0]
	case len(found.Records) > 0:
		r.Answer = append(r.Answer, Set{name, found.TTL, found.Records})
	case t == TypeANY:
		return false
	default:
		q.deny(dns.RcodeSuccess)
		soa := &r.Authority[len(r.Authority)-1]
		soa.TTL = min(soa.TTL, found.TTL)
	}
	return true
}

// addAliasAddresses adds those addresses of an ALIAS that need no waiting for.
func (q *query) addAliasAddresses(here place, name Name) {
	alias, r := q.set(here, TypeALIAS), q.result
	if alias == nil || q.RawAliases {
		return
	}
	for _, t := range [...]Type{TypeA, TypeAAAA} {
		found, _ := q.flatten(alias[0], t)
		if len(found.Records) == 0 || found.Pending || hasSet(r.Additional, name, t) {
			continue
		}
		if first := &found.Records[0]; first == &r.scratch.spelled.records[0] {
			// The next ALIAS that is followed would overwrite it.
			found.Records = []Record{AddressRecord(name, found.TTL, first.Address())}
		}
		r.Additional = append(r.Additional, Set{name, found.TTL, found.Records})
	}
}

// flatten returns the addresses that an ALIAS stands for, and the Question that
// was put to the Outside, if any. ANY means A, or AAAA if there are none.
func (q *query) flatten(alias Record, t Type) (found Addresses, outside Question) {
	if t == TypeANY {
		if found, outside = q.flatten(alias, TypeA); !found.Known || found.Pending || len(found.Records) > 0 {
			return found, outside
		}
		t = TypeAAAA
	}
	if q.result.scratch == nil {
		q.result.scratch = new(Result)
	}
	found, exit := q.follow(q.result.scratch, alias, t)
	if exit == "" {
		return found, Question{}
	}
	ttl, outside := found.TTL, Question{exit, t}
	if q.Outside != nil {
		found = q.Outside.Addresses(outside)
	}
	found.TTL = min(found.TTL, ttl)
	return found, outside
}

// follow goes from an ALIAS through our zones as a resolver would. If the way
// leads out of them, exit is the first name outside, and only the TTL is found.
// A loop finds nothing.
func (v View) follow(r *Result, alias Record, t Type) (found Addresses, exit Name) {
	v.RawAliases = true
	name, ttl := alias.Target(), alias.TTL
	for range maxChain {
		v.Lookup(r, name, t)
		for _, set := range r.Answer {
			ttl = min(ttl, set.TTL)
			if set.Records[0].Type == t {
				return Addresses{Known: true, Records: set.Records, TTL: ttl}, ""
			}
			name = set.Records[0].Target()
		}
		switch {
		case r.Rcode == dns.RcodeRefused, len(r.Authority) > 0 && r.Authority[0].Records[0].Type == TypeNS:
			return Addresses{TTL: ttl}, name
		case len(r.Authority) > 0:
			return Addresses{Known: true, TTL: min(ttl, r.Authority[0].TTL)}, ""
		case r.Rcode != dns.RcodeSuccess:
			return Addresses{}, ""
		}
	}
	return Addresses{}, ""
}
