package dnssec

import (
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

func isReferral(r *zone.Result) bool {
	return len(r.Authority) > 0 && r.Authority[0].Records[0].Type == zone.TypeNS
}

func (d *Desk) signSections(r *zone.Result) error {
	if !isReferral(r) {
		// Addresses that nobody asked for are not worth their signatures.
		r.Additional = r.Additional[:0]
	}
	if err := d.signAnswer(r); err != nil {
		return err
	}
	return d.signAuthority(r)
}

func (d *Desk) signAnswer(r *zone.Result) (err error) {
	d.sets = append(d.sets[:0], r.Answer...)
	r.Answer = r.Answer[:0]
	for i, set := range d.sets {
		if isSynthesized(set, d.sets[:i]) {
			r.Answer = append(r.Answer, set)
			continue
		}
		ttl := set.TTL
		if i == len(d.sets)-1 {
			ttl = max(ttl, d.proof.AliasTTL)
		}
		if r.Answer, err = d.appendSigned(r.Answer, set, ttl); err != nil {
			return err
		}
	}
	return nil
}

// isSynthesized reports whether set is a DNAME's CNAME, which goes unsigned (RFC 6672 section 5.3.1).
func isSynthesized(set zone.Set, earlier []zone.Set) bool {
	return set.Records[0].Type == zone.TypeCNAME && slices.ContainsFunc(earlier, func(e zone.Set) bool {
		return e.Records[0].Type == zone.TypeDNAME && set.Name.Below(e.Name)
	})
}

func (d *Desk) signAuthority(r *zone.Result) (err error) {
	if len(r.Authority) == 0 {
		return nil
	}
	first, ttl := r.Authority[0], d.proof.TTL
	if ds := d.proof.DS; ds != nil {
		r.Authority, err = d.appendSigned(r.Authority, zone.Set{Name: first.Name, TTL: ds[0].TTL, Records: ds}, ds[0].TTL)
		return err
	}
	// The denial goes first, since it decides which lane a query waits for.
	denial, err := d.denial()
	if err != nil {
		return err
	}
	if !isReferral(r) {
		ttl = first.TTL // RFC 9077
		if r.Authority, err = d.appendSigned(r.Authority[:0], first, first.Records[0].TTL); err != nil {
			return err
		}
	}
	r.Authority = append(r.Authority, denial.nsecSet(ttl), denial.signatureSet(ttl))
	return nil
}

// answerWithProof answers a query for NSEC or RRSIG, which every NSEC says that
// its name has. Of a name's signatures, one is enough (RFC 8482 section 7).
func (d *Desk) answerWithProof(r *zone.Result, q Query) error {
	denial, err := d.denial()
	if err == nil && q.DO {
		err = d.signAnswer(r) // a DNAME may have led here
	}
	if err != nil {
		return err
	}
	r.Authority = r.Authority[:0]
	if q.Type == zone.TypeNSEC {
		r.Answer = append(r.Answer, denial.nsecSet(d.proof.TTL))
	}
	if q.Type == zone.TypeRRSIG || q.DO {
		r.Answer = append(r.Answer, denial.signatureSet(d.proof.TTL))
	}
	return nil
}
