package check

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/resolver"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A probe is one address of a name server, and how it answered.
type probe struct {
	host     zone.Name
	addr     netip.Addr
	udp, tcp error
	serial   uint32
}

func (p *probe) String() string { return fmt.Sprintf("%s at %s", p.host, p.addr) }

// checkServers returns the probes that got an answer.
func (r *run) checkServers(ctx context.Context, glue []dns.RR) (answered []*probe) {
	probes := r.findServers(ctx, glue)
	var group sync.WaitGroup
	for _, p := range probes {
		group.Go(func() {
			p.udp = r.askSerial(ctx, "udp", p)
			p.tcp = r.askSerial(ctx, "tcp", p)
		})
	}
	group.Wait()
	for _, p := range probes {
		r.judge(p)
		if p.udp == nil || p.tcp == nil {
			answered = append(answered, p)
			r.checkKey(ctx, p)
		}
	}
	if answered == nil {
		r.note("server", Failed, "", "No name server answered.")
	}
	return answered
}

// findServers takes every address at which a resolver may look for a name server.
func (r *run) findServers(ctx context.Context, glue []dns.RR) (probes []*probe) {
	for _, server := range r.zone.Nameservers {
		public, err := r.resolve(ctx, server.Name)
		if inside := server.Name.Within(r.zone.Apex); inside && len(server.Addresses) == 0 {
			r.note("server", Failed, "Add its address to the nameserver line.", "The zone has no address for %s.", server.Name)
		} else if !inside && err != nil {
			r.note("server", Failed, "Give it an A or AAAA record in its own zone.", "The name server %s cannot be found: %v.", server.Name, err)
		}
		addrs := slices.Concat(server.Addresses, addresses(glue, server.Name), public)
		slices.SortFunc(addrs, netip.Addr.Compare)
		for _, addr := range slices.Compact(addrs) {
			probes = append(probes, &probe{host: server.Name, addr: addr})
		}
	}
	return probes
}

func (r *run) askSerial(ctx context.Context, network string, p *probe) error {
	reply, err := resolver.ExchangeOver(ctx, network, r.Endpoint(p.addr), r.question(dns.TypeSOA))
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return errors.New("no reply")
	case errors.Is(err, syscall.ECONNREFUSED):
		return errors.New("nothing listens")
	case err != nil:
		return err
	case reply.Rcode != dns.RcodeSuccess:
		return fmt.Errorf("it answers %s", dns.RcodeToString[reply.Rcode])
	}
	soa := owned[*dns.SOA](reply.Answer, r.zone.Apex)
	if soa == nil || !reply.Authoritative {
		return errors.New("it answers without authority")
	}
	p.serial = soa[0].Serial
	return nil
}

func (r *run) judge(p *probe) {
	const open = "Let %s port 53 through the firewall and any router, and check the listen option."
	switch {
	case errors.Is(p.udp, syscall.ENETUNREACH) || errors.Is(p.udp, syscall.EADDRNOTAVAIL) || errors.Is(p.udp, syscall.EAFNOSUPPORT):
		r.note("server", Warning, "", "%s was not tested: this machine has no route to it.", p)
	case p.udp != nil && p.tcp != nil:
		r.note("server", Failed, "Check that this is the right address and that it serves the zone. "+fmt.Sprintf(open, "UDP and TCP"),
			"%s does not answer for the zone (UDP: %v; TCP: %v).", p, p.udp, p.tcp)
	case p.udp != nil:
		r.note("server", Failed, fmt.Sprintf(open, "UDP"), "%s answers over TCP, but not over UDP (%v).", p, p.udp)
	case p.tcp != nil:
		r.note("server", Failed, fmt.Sprintf(open, "TCP"), "%s answers over UDP, but not over TCP (%v), which large answers need.", p, p.tcp)
	case p.addr.IsPrivate() || !p.addr.IsGlobalUnicast():
		r.note("server", Warning, "For a public zone, give the name server its public address.",
			"%s answers over UDP and TCP, but the Internet cannot reach that address.", p)
	default:
		r.note("server", OK, "", "%s answers over UDP and TCP.", p)
	}
}

func (r *run) checkKey(ctx context.Context, p *probe) {
	if r.zone.Key == nil || p.udp != nil {
		return
	}
	isOurs := func(key *dns.DNSKEY) bool { return key.PublicKey == r.zone.Key.PublicKey }
	if reply, err := resolver.Exchange(ctx, r.Endpoint(p.addr), r.question(dns.TypeDNSKEY)); err != nil {
		r.note("dnssec", Failed, "", "%s does not give the zone's key: %v.", p, err)
	} else if !slices.ContainsFunc(owned[*dns.DNSKEY](reply.Answer, r.zone.Apex), isOurs) {
		r.note("dnssec", Failed, "Every name server of a signed zone must be a Caddy on the same storage.", "%s does not have our key.", p)
	}
}

func (r *run) checkSerials(ctx context.Context, probes []*probe) {
	if len(probes) == 0 {
		return
	}
	differ := func() bool {
		return slices.ContainsFunc(probes, func(p *probe) bool { return p.serial != probes[0].serial })
	}
	behind := func() bool { return int32(probes[0].serial-r.zone.Serial) < 0 } //nolint:gosec // serials wrap (RFC 1982)
	if differ() || behind() {
		r.askAgain(ctx, probes)
	}
	const advice = "Check that secondaries may transfer the zone, and that all nodes share one storage."
	switch serial := probes[0].serial; {
	case differ():
		var each []string
		for _, p := range probes {
			each = append(each, fmt.Sprintf("%s has %d", p, p.serial))
		}
		r.note("serial", Failed, advice, "The serials differ: %s.", strings.Join(each, "; "))
	case behind():
		r.note("serial", Failed, advice, "The name servers have serial %d, behind our %d.", serial, r.zone.Serial)
	case serial != r.zone.Serial:
		r.note("serial", Warning, "Unless the zone has just changed, they serve another copy of it.",
			"The name servers have serial %d, ahead of our %d.", serial, r.zone.Serial)
	default:
		r.note("serial", OK, "", "Every server that answered has our serial, %d.", serial)
	}
}

// askAgain lets a change that is on its way arrive.
func (r *run) askAgain(ctx context.Context, probes []*probe) {
	select {
	case <-ctx.Done():
	case <-time.After(r.Settle):
	}
	var group sync.WaitGroup
	for _, p := range probes {
		network := "udp"
		if p.udp != nil {
			network = "tcp"
		}
		group.Go(func() { _ = r.askSerial(ctx, network, p) }) // without a reply, its first serial stands
	}
	group.Wait()
}
