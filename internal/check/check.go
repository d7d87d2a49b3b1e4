// Package check finds out whether a zone works from outside, by asking a
// resolver, the parent zone's servers and the zone's own, and says so in plain words.
//
// It may import internal/resolver and internal/zone, and not Caddy.
package check

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/resolver"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Zone is what the world should see.
type Zone struct {
	Apex   zone.Name
	Serial uint32
	// Nameservers have addresses only where our zones give them.
	Nameservers []zone.Nameserver
	// Key is nil if the zone is not signed.
	Key *dns.DNSKEY
}

// Status says how a Finding bears on the zone.
type Status string

// A zone with warnings works; one with a failure does not, or not for everyone.
const (
	OK      Status = "ok"
	Warning Status = "warning"
	Failed  Status = "failed"
)

// A Finding is the outcome of one test.
type Finding struct {
	// Topic is delegation, glue, dnssec, server, serial or resolver.
	Topic   string `json:"topic"`
	Status  Status `json:"status"`
	Message string `json:"message"`
	// Advice says what to do about it.
	Advice string `json:"advice,omitempty"`
}

// A Report holds the findings on one zone.
type Report struct {
	Zone     zone.Name `json:"zone"`
	Works    bool      `json:"works"`
	Findings []Finding `json:"findings"`
}

// A Checker knows how to reach the DNS.
type Checker struct {
	Resolver *resolver.Client
	// Endpoint returns the host and port at which to ask the name server with an address.
	Endpoint func(netip.Addr) string
	// Settle is how long servers whose serials differ get to catch up.
	Settle time.Duration
}

// A run is the check of one zone.
type run struct {
	Checker
	zone     Zone
	findings []Finding
}

// Check tests a zone. What it cannot find out is a finding too.
func (c Checker) Check(ctx context.Context, z Zone) Report {
	r := &run{Checker: c, zone: z}
	glue := r.checkParent(ctx)
	r.checkSerials(ctx, r.checkServers(ctx, glue))
	r.checkResolver(ctx)
	failed := slices.ContainsFunc(r.findings, func(f Finding) bool { return f.Status == Failed })
	return Report{Zone: z.Apex, Works: !failed, Findings: r.findings}
}

func (r *run) note(topic string, status Status, advice, format string, args ...any) {
	r.findings = append(r.findings, Finding{topic, status, fmt.Sprintf(format, args...), advice})
}

func (r *run) checkResolver(ctx context.Context) {
	const advice = "Mend any failure above. Resolvers may then keep what they knew for up to two days."
	switch reply, err := r.Resolver.Query(ctx, r.zone.Apex.FQDN(), dns.TypeSOA); {
	case err != nil:
		r.note("resolver", Failed, advice, "The resolver cannot look up the zone: %v.", err)
	case owned[*dns.SOA](reply.Answer, r.zone.Apex) == nil:
		r.note("resolver", Failed, advice, "The resolver says that there is no zone %s.", r.zone.Apex)
	default:
		r.note("resolver", OK, "", "The resolver finds a zone %s.", r.zone.Apex)
	}
}

// resolve returns the addresses of a host. It fails only if it finds none.
func (r *run) resolve(ctx context.Context, host zone.Name) (found []netip.Addr, err error) {
	failure := fmt.Errorf("%s has no A or AAAA record", host)
	for _, qtype := range []uint16{dns.TypeA, dns.TypeAAAA} {
		if reply, err := r.Resolver.Query(ctx, host.FQDN(), qtype); err != nil {
			failure = err
		} else {
			found = append(found, addresses(reply.Answer, host)...)
		}
	}
	if found == nil {
		return nil, failure
	}
	return found, nil
}

// question is a query for an authoritative server.
func (r *run) question(qtype uint16) *dns.Msg {
	query := new(dns.Msg).SetQuestion(r.zone.Apex.FQDN(), qtype).SetEdns0(1232, false)
	query.RecursionDesired = false
	return query
}

// owned returns the records of type T at a name.
func owned[T dns.RR](records []dns.RR, name zone.Name) (found []T) {
	for _, rr := range records {
		if typed, ok := rr.(T); ok && resolver.SameName(rr.Header().Name, name.FQDN()) {
			found = append(found, typed)
		}
	}
	return found
}

func addresses(records []dns.RR, host zone.Name) (found []netip.Addr) {
	for _, a := range owned[*dns.A](records, host) {
		if addr, ok := netip.AddrFromSlice(a.A); ok {
			found = append(found, addr.Unmap())
		}
	}
	for _, aaaa := range owned[*dns.AAAA](records, host) {
		if addr, ok := netip.AddrFromSlice(aaaa.AAAA); ok {
			found = append(found, addr)
		}
	}
	return found
}

func nameservers(records []dns.RR, apex zone.Name) (found []zone.Name) {
	for _, ns := range owned[*dns.NS](records, apex) {
		if name, err := zone.NameFromFQDN(ns.Ns); err == nil {
			found = append(found, name)
		}
	}
	slices.SortFunc(found, zone.Name.Compare)
	return found
}

// without returns the elements of all that are not in some.
func without[T comparable](all, some []T) []T {
	return slices.DeleteFunc(slices.Clone(all), func(v T) bool { return slices.Contains(some, v) })
}

func list[T fmt.Stringer](values []T) string {
	words := make([]string, len(values))
	for i, v := range values {
		words[i] = v.String()
	}
	return strings.Join(words, ", ")
}
