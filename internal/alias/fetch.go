package alias

import (
	"context"
	"errors"
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/resolver"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	maxChain = 16
	// These bound, in seconds, how long an answer and an empty one are kept.
	maxTTL         = 24 * 60 * 60
	maxNegativeTTL = 60 * 60
)

// fetch returns the addresses at the end of a name's CNAMEs, with the least TTL
// on the way. Records for other names or of another type are passed over.
func fetch(ctx context.Context, r Resolver, q zone.Question) (records []zone.Record, ttl uint32, err error) {
	name, ttl := q.Name.FQDN(), uint32(maxTTL)
	var reply *dns.Msg
	for range maxChain {
		asked := reply == nil
		if asked {
			if reply, err = r.Query(ctx, name, uint16(q.Type)); err != nil {
				return nil, 0, err
			}
		}
		if set, least := setAt(reply, name, uint16(q.Type)); set != nil {
			if records = addressRecords(q, set); records == nil {
				return nil, 0, errors.New("the resolver's answer has records without an address")
			}
			return records, min(ttl, least), nil
		}
		if set, least := setAt(reply, name, dns.TypeCNAME); set != nil {
			name, ttl = set[0].(*dns.CNAME).Target, min(ttl, least)
			continue
		}
		if negative, denied := negativeTTL(reply); denied || asked {
			return nil, min(ttl, negative), nil
		}
		reply = nil // it stops short of the chain's end
	}
	return nil, 0, errors.New("its CNAME records loop, or are too many")
}

func setAt(reply *dns.Msg, name string, t uint16) (set []dns.RR, ttl uint32) {
	ttl = maxTTL
	for _, rr := range reply.Answer {
		if h := rr.Header(); h.Rrtype == t && h.Class == dns.ClassINET && resolver.SameName(h.Name, name) {
			set, ttl = append(set, rr), min(ttl, h.Ttl)
		}
	}
	return set, ttl
}

// addressRecords sorts the addresses, so that a set changes only when they do.
func addressRecords(q zone.Question, set []dns.RR) (records []zone.Record) {
	for _, rr := range set {
		var ip []byte
		switch rr := rr.(type) {
		case *dns.A:
			ip = rr.A.To4()
		case *dns.AAAA:
			ip = rr.AAAA
		}
		if _, ok := netip.AddrFromSlice(ip); ok {
			records = append(records, zone.Record{Name: q.Name, Type: q.Type, Data: string(ip)})
		}
	}
	slices.SortFunc(records, zone.Record.Compare)
	return slices.CompactFunc(records, zone.Record.Same)
}

// negativeTTL returns how long the lack of records holds (RFC 2308 section 5),
// and whether the reply states that lack.
func negativeTTL(reply *dns.Msg) (ttl uint32, denied bool) {
	for _, rr := range reply.Ns {
		if soa, ok := rr.(*dns.SOA); ok {
			return min(soa.Hdr.Ttl, soa.Minttl, maxNegativeTTL), true
		}
	}
	return uint32(retryAfter.Seconds()), reply.Rcode == dns.RcodeNameError
}
