package zone

import "github.com/miekg/dns"

// maxChain bounds the CNAME and DNAME records followed for one query.
const maxChain = 16

// Set is a record set as it goes into a message. Name and TTL override those
// of the records: they differ for a wildcard, and for a negative answer's SOA.
type Set struct {
	Name    Name
	TTL     uint32
	Records []Record
}

// Result is the answer to a query. Reusing one spares Lookup all allocation.
// Its sets, and the data of their records, are good only until then.
type Result struct {
	Rcode         int
	Authoritative bool

	Answer, Authority, Additional []Set
	// Glue is how many of the first Additional sets a referral cannot do
	// without (RFC 9471).
	Glue int
	// Pending, if it has a name, is what the View's Outside has yet to learn.
	// The rest is then the best answer for now, which may be SERVFAIL.
	Pending Question
	// Subject stands for all names that get this answer: the name asked, or else
	// a wildcard's parent, a DNAME's owner, a cut, or a missing name's zone.
	Subject Name

	scratch *Result // for the look-ups that follow an ALIAS

	spelled spelledRecord
	ending  ending
}

// Reset empties r, and keeps its memory.
func (r *Result) Reset() {
	*r = Result{Answer: r.Answer[:0], Authority: r.Authority[:0], Additional: r.Additional[:0], scratch: r.scratch}
}

// Release lets go of the zones that r was looked up in, so that an idle Result
// does not keep them in memory. It can no longer be signed.
func (r *Result) Release() {
	if r.ending = (ending{}); r.scratch != nil {
		r.scratch.Release()
	}
}

func (r *Result) add(section *[]Set, name Name, records []Record) {
	*section = append(*section, Set{name, records[0].TTL, records})
}

// generalize sets the Subject, unless a chain has led away from the name asked.
func (r *Result) generalize(subject Name) {
	if len(r.Answer) == 0 {
		r.Subject = subject
	}
}

// Lookup answers a query by the rules of RFC 1034 section 4.3.2, RFC 4592 and
// RFC 6672. A chain of CNAMEs is followed as far as it stays in one zone:
// resolvers distrust the rest. It never blocks; see Result.Pending.
func (v View) Lookup(r *Result, name Name, t Type) {
	r.Reset()
	z := v.Find(name)
	if z == nil {
		r.Rcode = dns.RcodeRefused
		return
	}
	if t == TypeDS && name == z.Apex {
		if parent := v.Find(name.Parent()); parent != nil {
			z = parent
		}
	}
	r.Authoritative, r.Subject = true, name
	q := query{View: v, zone: z, apex: place{z.Fixed.root, v.Stored.Records(z.Apex).root}, result: r}
	for range maxChain {
		if name = q.step(name, t); name == "" || v.Find(name) != z || r.visited(name) {
			break
		}
	}
	q.addAddresses()
}

// visited reports whether the chain has already passed through name.
func (r *Result) visited(name Name) bool { return hasSet(r.Answer, name, TypeCNAME) }

func hasSet(section []Set, name Name, t Type) bool {
	for i := range section {
		if section[i].Records[0].Type == t && section[i].Name == name {
			return true
		}
	}
	return false
}

// A query is one look-up under way.
type query struct {
	View
	zone   *Zone
	apex   place
	result *Result
}

// step answers for one name, and returns the name to go on with, if any.
func (q *query) step(name Name, t Type) (next Name) {
	q.result.ending = ending{zone: q.zone, name: name}
	if q.zone.IP != nil && q.answerAddress(name, t) {
		q.result.Subject = q.zone.Apex
		return ""
	}
	var p path
	p.trace(name, q.zone.Apex)
	here, hereName := q.apex, q.zone.Apex
	// The encloser is the last place that exists regardless of short-lived
	// records, so that a challenge does not hide a wildcard.
	encloser, encloserName, lasting := here, hereName, true
	for i := 0; ; i++ {
		last := i == p.depth
		if ns := q.set(here, TypeNS); ns != nil && i > 0 && (!last || t != TypeDS) {
			q.refer(hereName, ns)
			return ""
		}
		if last {
			break
		}
		if dname := q.set(here, TypeDNAME); dname != nil {
			return q.redirect(name, hereName, dname, t)
		}
		hereName = p.at(i)
		if here = here.child(hereName.Label()); here.lasts() {
			encloser, encloserName = here, hereName
		} else if lasting = false; here == (place{}) {
			break
		}
	}
	if !lasting && !q.standsAlone(here, name) {
		if announced := q.announcedFor(name); announced.fixed != nil {
			here = announced
		} else if wildcard := q.wildcard(encloser, name); q.exists(wildcard) {
			here = wildcard
			q.result.generalize(encloserName)
		} else if !q.exists(here) && !q.announcesUnder(name) {
			q.deny(dns.RcodeNameError)
			return ""
		}
	}
	return q.answer(here, name, t)
}

// wildcard returns the source of synthesis for name. What an app has put there
// never answers for the service's own names, but at a provider it would.
func (q *query) wildcard(encloser place, name Name) place {
	wildcard := encloser.child("*")
	if wildcard.stored != nil && !q.zone.Hosted && q.IsService(name) {
		var kept []Record
		for _, r := range wildcard.stored.records {
			if r.Grant() == "" {
				kept = append(kept, r)
			}
		}
		if wildcard.stored = nil; kept != nil {
			wildcard.stored = &node{records: kept}
		}
	}
	return wildcard
}

// standsAlone reports whether a name with no lasting record at or below it is
// nonetheless neither missing nor a wildcard's. One with a live challenge must
// not be a wildcard's alias too: resolvers would cache that and follow it.
// NXDOMAIN on the way to a nested zone would hide that zone (RFC 8020).
func (q *query) standsAlone(here place, name Name) bool {
	return len(q.live(here.stored.own())) > 0 || len(name) <= q.longest && q.toApex[name]
}

func (q *query) answer(here place, name Name, t Type) (next Name) {
	r := q.result
	r.ending.source = here
	if q.zone.Signed && q.answerSigned(name, t) || q.answerAlias(here, name, t) {
		return ""
	}
	if t == TypeANY {
		t = q.anyType(here)
	}
	if set := q.set(here, t); set != nil && t != TypeALIAS {
		if t == TypeSOA {
			set = q.soa().records
		}
		r.add(&r.Answer, name, set)
		return ""
	}
	if cname := q.set(here, TypeCNAME); cname != nil {
		r.add(&r.Answer, name, cname)
		return Name(cname[0].Data)
	}
	q.deny(dns.RcodeSuccess)
	return ""
}

// anyType picks the one set that answers ANY (RFC 8482 section 4.1).
func (q *query) anyType(here place) Type {
	lowest := TypeALIAS
	for _, records := range [...][]Record{here.fixed.own(), here.stored.own()} {
		for i := range records {
			if t := records[i].Type; t != TypeALIAS && (lowest == TypeALIAS || t < lowest) && q.set(here, t) != nil {
				lowest = t
			}
		}
	}
	return lowest
}

func (q *query) soa() *soaSet { return q.zone.soaAt(q.Stored.Serial(q.zone.Apex)) }

func (q *query) deny(rcode int) {
	soa := q.soa()
	if q.result.Rcode = rcode; rcode == dns.RcodeNameError {
		q.result.generalize(q.zone.Apex)
	}
	q.result.Authority = append(q.result.Authority, Set{q.zone.Apex, soa.negativeTTL, soa.records})
}

func (q *query) refer(cut Name, servers []Record) {
	r := q.result
	r.generalize(cut)
	r.Authoritative = len(r.Answer) > 0
	r.add(&r.Authority, cut, servers)
	for i := range servers {
		if target := servers[i].Target(); target.Within(cut) {
			q.addAddressesOf(target)
		}
	}
	r.Glue = len(r.Additional)
	for i := range servers {
		q.addAddressesOf(servers[i].Target())
	}
}

func (q *query) redirect(name, owner Name, dname []Record, t Type) (next Name) {
	r := q.result
	r.generalize(owner)
	if !hasSet(r.Answer, owner, TypeDNAME) {
		r.add(&r.Answer, owner, dname)
	}
	next = name[:len(name)-len(owner)] + Name(dname[0].Data)
	if len(next) > maxNameLength {
		r.Rcode = dns.RcodeYXDomain
		return ""
	}
	r.add(&r.Answer, name, []Record{{Name: name, Type: TypeCNAME, TTL: dname[0].TTL, Data: string(next)}})
	if t == TypeCNAME {
		return ""
	}
	return next
}

// addAddresses adds the addresses of the servers that the answer names.
func (q *query) addAddresses() {
	answer := q.result.Answer
	if len(answer) == 0 {
		return
	}
	records := answer[len(answer)-1].Records
	if t := records[0].Type; t == TypeNS || t == TypeMX || t == TypeSRV {
		for i := range records {
			q.addAddressesOf(records[i].Target())
		}
	}
}

func (q *query) addAddressesOf(name Name) {
	if q.Find(name) != q.zone {
		return
	}
	r, here := q.result, q.apex.find(name, q.zone.Apex)
	for _, t := range [...]Type{TypeA, TypeAAAA} {
		if set := q.set(here, t); set != nil && !hasSet(r.Additional, name, t) {
			r.add(&r.Additional, name, set)
		}
	}
	q.addAliasAddresses(here, name)
}
