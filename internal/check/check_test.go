package check

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/resolver"
	"github.com/caddynamedrop/caddy-namedrop/internal/resolver/resolvertest"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	ns1, ns2 = "example.com. NS NS1.example.com.", "example.com. NS ns2.example.net."
	glue     = "ns1.example.com. A 192.0.2.1"
	otherDS  = "example.com. DS 1 13 2 0000000000000000000000000000000000000000000000000000000000000000"
)

func soa(serial int) string { return fmt.Sprintf("example.com. SOA a. b. %d 1 1 1 1", serial) }

// A mock answers from lines of a zone file.
type mock struct {
	lines []string
	// refers makes it give NS records as a referral.
	refers bool
	// refuses names the networks over which it refuses.
	refuses string
	// later replaces lines after two queries.
	later []string
}

func (m mock) start(t *testing.T) string {
	var queries atomic.Int32
	return resolvertest.Start(t, func(w dns.ResponseWriter, query *dns.Msg) {
		reply, q, lines := new(dns.Msg).SetReply(query), query.Question[0], m.lines
		if queries.Add(1) > 2 && m.later != nil {
			lines = m.later
		}
		for _, line := range lines {
			if rr, err := dns.NewRR(line); err != nil {
				t.Error(err)
			} else if rr.Header().Name == q.Name && rr.Header().Rrtype == q.Qtype {
				reply.Answer = append(reply.Answer, rr)
			} else if rr.Header().Rrtype == dns.TypeA {
				reply.Extra = append(reply.Extra, rr)
			}
		}
		if reply.Authoritative = !m.refers || q.Qtype != dns.TypeNS || reply.Answer == nil; !reply.Authoritative {
			reply.Answer, reply.Ns = nil, reply.Answer
		}
		if strings.Contains(m.refuses, w.LocalAddr().Network()) {
			reply = new(dns.Msg).SetRcode(query, dns.RcodeRefused)
		}
		_ = w.WriteMsg(reply)
	})
}

type world struct {
	zone                       Zone
	resolver, parent, ns1, ns2 mock
}

func soundWorld() *world {
	name := func(text string) zone.Name { n, _ := zone.ParseName(text); return n }
	return &world{
		zone: Zone{Apex: name("example.com"), Serial: 7, Nameservers: []zone.Nameserver{
			{Name: name("ns1.example.com"), Addresses: []netip.Addr{netip.MustParseAddr("192.0.2.1")}}, {Name: name("ns2.example.net")},
		}},
		resolver: mock{lines: []string{"com. NS a.nic.test.", "a.nic.test. A 192.0.2.100", "ns2.example.net. A 192.0.2.2", soa(7)}},
		parent:   mock{lines: []string{ns1, ns2, glue}, refers: true},
		ns1:      mock{lines: []string{soa(7)}},
		ns2:      mock{lines: []string{soa(7)}},
	}
}

func (w *world) sign(key *dns.DNSKEY, ds ...string) {
	w.zone.Key = key
	w.ns1.lines, w.ns2.lines = []string{soa(7), key.String()}, []string{soa(7), key.String()}
	w.parent.lines = append(w.parent.lines, ds...)
}

// check leads every address to a mock on loopback.
func (w *world) check(t *testing.T) Report {
	servers := map[string]string{"192.0.2.100": w.parent.start(t), "192.0.2.1": w.ns1.start(t), "192.0.2.2": w.ns2.start(t)}
	stranger := mock{refuses: "udp tcp"}.start(t)
	return Checker{Resolver: resolver.New(w.resolver.start(t)), Endpoint: func(addr netip.Addr) string {
		if server, ok := servers[addr.String()]; ok {
			return server
		}
		return stranger
	}}.Check(t.Context(), w.zone)
}

func TestEachFaultIsNamedWithItsRemedy(t *testing.T) {
	key := &dns.DNSKEY{
		Hdr:   dns.RR_Header{Name: "example.com.", Rrtype: dns.TypeDNSKEY, Class: dns.ClassINET},
		Flags: 257, Protocol: 3, Algorithm: dns.ECDSAP256SHA256,
	}
	if _, err := key.Generate(256); err != nil {
		t.Fatal(err)
	}
	ds, digest := key.ToDS(dns.SHA384).String(), strings.ToUpper(key.ToDS(dns.SHA256).Digest)
	for _, test := range []struct {
		name   string
		change func(*world)
		// want lists the findings that are not OK.
		want, text string
	}{
		{"sound", func(*world) {}, "", "ns2.example.net at 192.0.2.2 answers over UDP and TCP"},
		{"not delegated", func(w *world) { w.parent.lines = nil }, "delegation failed", "to: ns1.example.com (glue: 192.0.2.1), ns2.example.net."},
		{"old host", func(w *world) { w.parent.lines = []string{"example.com. NS old.test."} }, "delegation failed", "old.test"},
		{"one left out", func(w *world) { w.parent.lines = []string{ns1, glue} }, "delegation warning", "leaves out ns2.example.net"},
		{"parent refuses", func(w *world) { w.parent.refuses = "udp" }, "delegation failed", "a.nic.test: it answers REFUSED"},
		{"parent has both zones", func(w *world) { w.parent = mock{lines: []string{ns1, ns2}} }, "", "delegates to ns1"},
		{"no glue", func(w *world) { w.parent.lines = []string{ns1, ns2} }, "glue failed", "of ns1.example.com to: 192.0.2.1"},
		{"old glue", func(w *world) { w.parent.lines[2] = "ns1.example.com. A 192.0.2.9" }, "glue failed, server failed", "192.0.2.9"},
		{"no address", func(w *world) { w.resolver.lines = slices.Delete(w.resolver.lines, 2, 3) }, "server failed", "has no A or AAAA"},
		{"no TCP", func(w *world) { w.ns1.refuses = "tcp" }, "server failed", "not over TCP"},
		{"no UDP", func(w *world) { w.ns2.refuses = "udp" }, "server failed", "not over UDP"},
		{"lame", func(w *world) { w.ns2.lines = nil }, "server failed", "without authority"},
		{"one behind", func(w *world) { w.ns2.lines = []string{soa(6)} }, "serial failed", "192.0.2.2 has 6"},
		{"catching up", func(w *world) { w.ns2 = mock{lines: []string{soa(6)}, later: []string{soa(7)}} }, "", "our serial, 7"},
		{"all behind", func(w *world) { w.zone.Serial = 8 }, "serial failed", "behind our 8"},
		{"ahead past the wrap", func(w *world) { w.zone.Serial = 1<<32 - 1 }, "serial warning", "ahead"},
		{"unresolved", func(w *world) { w.resolver.lines = w.resolver.lines[:3] }, "resolver failed", "no zone example.com"},
		{"signed", func(w *world) { w.sign(key, ds) }, "", "matches our key"},
		{"no DS", func(w *world) { w.sign(key) }, "dnssec warning", digest},
		{"wrong DS", func(w *world) { w.sign(key, otherDS) }, "dnssec failed", digest},
		{"spare DS", func(w *world) { w.sign(key, ds, otherDS) }, "dnssec warning", "key tag 1)"},
		{"DS left over", func(w *world) { w.parent.lines = append(w.parent.lines, otherDS) }, "dnssec failed", "remove the DS"},
		{"server without the key", func(w *world) { w.sign(key, ds); w.ns2.lines = []string{soa(7)} }, "dnssec failed", "does not have our key"},
	} {
		t.Run(test.name, func(t *testing.T) {
			w := soundWorld()
			test.change(w)
			report := w.check(t)
			var got []string
			for _, f := range report.Findings {
				if f.Status != OK {
					got = append(got, f.Topic+" "+string(f.Status))
				}
			}
			if strings.Join(got, ", ") != test.want || report.Works == strings.Contains(test.want, "failed") || !strings.Contains(fmt.Sprint(report), test.text) {
				t.Errorf("want %q with %q, got %+v", test.want, test.text, report)
			}
		})
	}
}
