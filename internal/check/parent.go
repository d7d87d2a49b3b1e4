package check

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/resolver"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// parentTries bounds the wait where a firewall drops all queries: com has 13 servers.
const parentTries = 3

// A parent is the zone above, and what one of its servers says about ours.
type parent struct {
	name   zone.Name
	ns, ds *dns.Msg
}

// checkParent returns the parent's glue.
func (r *run) checkParent(ctx context.Context) []dns.RR {
	p, err := r.askParent(ctx)
	if err != nil {
		r.note("delegation", Failed, "Check --resolver, and that this machine may send DNS queries to any host.",
			"The parent zone could not be asked: %v.", err)
		return nil
	}
	r.checkDelegation(p)
	r.checkDS(p)
	return p.ns.Extra
}

// askParent goes to the parent's own servers, since a resolver gives the child's NS records.
func (r *run) askParent(ctx context.Context) (parent, error) {
	for name := r.zone.Apex.Parent(); name != ""; name = name.Parent() {
		reply, err := r.Resolver.Query(ctx, name.FQDN(), dns.TypeNS)
		if err != nil {
			return parent{}, err
		}
		if hosts := nameservers(reply.Answer, name); hosts != nil {
			return r.askAny(ctx, name, hosts[:min(len(hosts), parentTries)])
		}
	}
	return parent{}, errors.New("the resolver knows no zone above this one")
}

func (r *run) askAny(ctx context.Context, name zone.Name, hosts []zone.Name) (p parent, failure error) {
	p.name = name
	for _, host := range hosts {
		addrs, err := r.resolve(ctx, host)
		for _, addr := range addrs {
			if p.ns, err = r.askAbove(ctx, addr, dns.TypeNS); err == nil {
				p.ds, err = r.askAbove(ctx, addr, dns.TypeDS)
			}
			if err == nil {
				return p, nil
			}
		}
		failure = fmt.Errorf("%s: %w", host, err)
	}
	return p, failure
}

// askAbove returns a reply that has authority, or is the referral to our zone.
func (r *run) askAbove(ctx context.Context, addr netip.Addr, qtype uint16) (*dns.Msg, error) {
	switch reply, err := resolver.Exchange(ctx, r.Endpoint(addr), r.question(qtype)); {
	case err != nil:
		return nil, err
	case reply.Rcode != dns.RcodeSuccess && reply.Rcode != dns.RcodeNameError:
		return nil, fmt.Errorf("it answers %s", dns.RcodeToString[reply.Rcode])
	case !reply.Authoritative && nameservers(reply.Ns, r.zone.Apex) == nil:
		return nil, errors.New("it answers without authority")
	default:
		return reply, nil
	}
}

// where begins advice about what the parent holds.
func (p parent) where() string {
	if p.name.Parent() == zone.Root {
		return "At the registrar"
	}
	return fmt.Sprintf("At the registrar, or wherever the zone %s is kept", p.name)
}

func (r *run) checkDelegation(p parent) {
	// A server that has both zones answers from the child, and gives no referral.
	got := nameservers(slices.Concat(p.ns.Answer, p.ns.Ns), r.zone.Apex)
	var want []zone.Name
	var entries []string
	for _, server := range r.zone.Nameservers {
		want = append(want, server.Name)
		entry := server.Name.String()
		if server.Name.Within(r.zone.Apex) && server.Addresses != nil {
			entry += " (glue: " + list(server.Addresses) + ")"
		}
		entries = append(entries, entry)
	}
	advice := fmt.Sprintf("%s, set the name servers of %s to: %s.", p.where(), r.zone.Apex, strings.Join(entries, ", "))
	switch strangers, missing := without(got, want), without(want, got); {
	case got == nil:
		r.note("delegation", Failed, advice, "The parent zone, %s, does not delegate %s.", p.name, r.zone.Apex)
	case len(strangers) > 0:
		r.note("delegation", Failed, advice, "The parent zone delegates to servers that the zone does not name: %s.", list(strangers))
	case len(missing) > 0:
		r.note("delegation", Warning, advice, "The parent zone leaves out %s.", list(missing))
	default:
		r.note("delegation", OK, "", "The parent zone delegates to %s.", list(got))
	}
	for _, server := range r.zone.Nameservers {
		if slices.Contains(got, server.Name) && !p.ns.Authoritative {
			r.checkGlue(p, server)
		}
	}
}

func (r *run) checkGlue(p parent, server zone.Nameserver) {
	glue := addresses(p.ns.Extra, server.Name)
	if len(server.Addresses) == 0 || glue == nil && !server.Name.Within(r.zone.Apex) {
		return
	}
	advice := fmt.Sprintf("%s, set the glue (or host record) of %s to: %s.", p.where(), server.Name, list(server.Addresses))
	switch wrong, missing := without(glue, server.Addresses), without(server.Addresses, glue); {
	case glue == nil:
		r.note("glue", Failed, advice, "The parent zone has no address for %s, so resolvers cannot find it.", server.Name)
	case len(wrong) > 0:
		r.note("glue", Failed, advice, "The parent zone has a wrong address for %s: %s.", server.Name, list(wrong))
	case len(missing) > 0:
		r.note("glue", Warning, advice, "The parent zone lacks an address of %s: %s.", server.Name, list(missing))
	default:
		r.note("glue", OK, "", "The parent zone has %s at %s.", server.Name, list(glue))
	}
}

func (r *run) checkDS(p parent) {
	const broken = "so validating resolvers reject all answers"
	got, key := owned[*dns.DS](p.ds.Answer, r.zone.Apex), r.zone.Key
	if key == nil {
		if got == nil {
			r.note("dnssec", OK, "", "The zone is not signed, and the parent zone has no DS record.")
		} else {
			r.note("dnssec", Failed, p.where()+", remove the DS record (turn DNSSEC off).",
				"The parent zone has a DS record but the zone is not signed, %s.", broken)
		}
		return
	}
	ours := key.ToDS(dns.SHA256)
	advice := fmt.Sprintf("%s, make this the only DS record: key tag %d, algorithm %d, digest type %d, digest %s.",
		p.where(), ours.KeyTag, ours.Algorithm, ours.DigestType, strings.ToUpper(ours.Digest))
	switch others := slices.DeleteFunc(slices.Clone(got), func(ds *dns.DS) bool { return refersTo(ds, key) }); {
	case got == nil:
		r.note("dnssec", Warning, advice, "The zone is signed, but the parent zone has no DS record, so nobody checks the signatures.")
	case len(others) == len(got):
		r.note("dnssec", Failed, advice, "No DS record in the parent zone matches our key, %s.", broken)
	case len(others) > 0:
		r.note("dnssec", Warning, advice, "The parent zone has a DS record for our key, and also for another (key tag %d).", others[0].KeyTag)
	default:
		r.note("dnssec", OK, "", "The DS record in the parent zone matches our key (key tag %d).", ours.KeyTag)
	}
}

func refersTo(ds *dns.DS, key *dns.DNSKEY) bool {
	want := key.ToDS(ds.DigestType)
	return want != nil && want.KeyTag == ds.KeyTag && want.Algorithm == ds.Algorithm && strings.EqualFold(want.Digest, ds.Digest)
}
