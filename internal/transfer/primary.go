// Package transfer feeds secondaries: it decides who gets which records by AXFR
// (RFC 5936) and IXFR (RFC 1995), and sends NOTIFY (RFC 1996).
//
// Of this module it may import internal/state, internal/tsig and internal/zone.
package transfer

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/tsig"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A Policy names one zone's secondaries.
type Policy struct {
	Allow  []netip.Prefix
	Notify []netip.AddrPort
	// Key, unless it is nil, is required besides an allowed address.
	Key *tsig.Key
}

// Policies holds the Policy of each zone that may be transferred, by apex.
type Policies map[zone.Name]Policy

// Key implements tsig.Keyring.
func (ps Policies) Key(name string) *tsig.Key {
	for _, p := range ps {
		if p.Key != nil && p.Key.Name() == name {
			return p.Key
		}
	}
	return nil
}

// A Source gives the zones, as authority.Authority does.
type Source interface {
	Edition(apex zone.Name) (edition state.Edition, ready bool)
	Changed() <-chan struct{}
}

// A Primary serves the zones' secondaries. The zero Primary refuses everyone.
type Primary struct {
	Policies Policies
	Source   Source
}

// A Request asks for a zone.
type Request struct {
	Apex zone.Name
	From netip.Addr
	// Key is the one that has signed the request, or nil.
	Key *tsig.Key
	// Incremental marks an IXFR, from Serial.
	Incremental bool
	Serial      uint32
	// SOAOnly asks for no more than the SOA, which tells a secondary that has
	// asked over UDP whether to come back over TCP (RFC 1995 section 2).
	SOAOnly bool
}

// Answer returns the records of the reply, or else its error code. It is quick:
// the work is done as they are read, on a version of the zone that never changes.
func (p Primary) Answer(r Request) (records iter.Seq[zone.Record], rcode int) {
	policy, from := p.Policies[r.Apex], r.From.Unmap().WithZone("")
	allowed := slices.ContainsFunc(policy.Allow, func(network netip.Prefix) bool { return network.Contains(from) })
	if !allowed || policy.Key != nil && !policy.Key.Equal(r.Key) {
		return nil, dns.RcodeRefused
	}
	edition, ready := p.Source.Edition(r.Apex)
	if !ready {
		return nil, dns.RcodeServerFailure
	}
	soa := edition.SOA(edition.Serial())
	if r.SOAOnly || r.Incremental && int32(r.Serial-edition.Serial()) >= 0 {
		return slices.Values([]zone.Record{soa}), dns.RcodeSuccess
	}
	return func(yield func(zone.Record) bool) {
		if !yield(soa) {
			return
		}
		for record := range body(edition, r) {
			if !yield(record) {
				return
			}
		}
		yield(soa)
	}, dns.RcodeSuccess
}

// body returns what stands between a reply's first and last SOA.
func body(edition state.Edition, r Request) iter.Seq[zone.Record] {
	if r.Incremental {
		if removed, added, ok := edition.Since(r.Serial); ok {
			before, after := edition.SOA(r.Serial), edition.SOA(edition.Serial())
			return slices.Values(slices.Concat([]zone.Record{before}, removed, []zone.Record{after}, added))
		}
	}
	return edition.Records()
}
