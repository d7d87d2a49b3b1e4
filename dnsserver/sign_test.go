package dnsserver

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
	"time"
	"weak"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

type oneKey struct{ key *zone.Key }

func (k oneKey) Key(zone.Name) *zone.Key { return k.key }

func servingSigned(t testing.TB, records string) Source {
	t.Helper()
	view := zonetest.View(t, zonetest.Zone{Stored: records})
	z := view.Zones()[0]
	key, err := zone.NewKey(z.Apex)
	must(t, err)
	z.Signed, view.Keys = true, oneKey{key}
	return sourceFunc(func() zone.View { return view })
}

func signedQuestion(host string, qtype uint16) *dns.Msg {
	return question(host, qtype).SetEdns0(maxUDPSize, true)
}

// outline gives a reply's code and the types of its records, with each NSEC's data.
func outline(m *dns.Msg) string {
	text := dns.RcodeToString[m.Rcode]
	for _, section := range [][]dns.RR{m.Answer, m.Ns} {
		text += " |"
		for _, rr := range section {
			text += " " + dns.Type(rr.Header().Rrtype).String()
			if _, ok := rr.(*dns.NSEC); ok {
				text += "(" + strings.Replace(strings.TrimPrefix(rr.String(), rr.Header().String()), ".example.com.", "", 1) + ")"
			}
		}
	}
	return text
}

func TestSignedRepliesFollowCompactDenial(t *testing.T) {
	address := "127.0.0.1" + freePort(t)
	start(t, servingSigned(t, `six AAAA 2001:db8::6
		a.ent CNAME six
		old DNAME example.net.
		open NS ns.open
		open A 192.0.2.1
		safe NS ns.example.net.
		safe DS 1 13 2 `+strings.Repeat("ab", 32)), address)
	compact := signedQuestion("gone", dns.TypeA)
	compact.IsEdns0().SetCo()
	for _, network := range networks {
		conn := dial(t, network, address)
		for query, want := range map[*dns.Msg]string{
			signedQuestion("six", dns.TypeAAAA):   `NOERROR | AAAA RRSIG |`,
			signedQuestion("six", dns.TypeA):      `NOERROR | | SOA RRSIG NSEC(\000.six AAAA RRSIG NSEC) RRSIG`,
			signedQuestion("ent", dns.TypeA):      `NOERROR | | SOA RRSIG NSEC(\000.ent RRSIG NSEC) RRSIG`,
			signedQuestion("gone", dns.TypeA):     `NOERROR | | SOA RRSIG NSEC(\000.gone RRSIG NSEC NXNAME) RRSIG`,
			compact:                               `NXDOMAIN | | SOA RRSIG NSEC(\000.gone RRSIG NSEC NXNAME) RRSIG`,
			signedQuestion("six", dns.TypeNXNAME): `FORMERR | |`,
			signedQuestion("a.ent", dns.TypeNSEC): `NOERROR | NSEC(\000.a.ent CNAME RRSIG NSEC) RRSIG |`,
			signedQuestion("six", dns.TypeRRSIG):  `NOERROR | RRSIG |`,
			signedQuestion("x.old", dns.TypeA):    `NOERROR | DNAME RRSIG CNAME |`,
			signedQuestion("x.open", dns.TypeA):   `NOERROR | | NS NSEC(open\000 NS RRSIG NSEC) RRSIG`,
			signedQuestion("open", dns.TypeDS):    `NOERROR | | SOA RRSIG NSEC(open\000 NS RRSIG NSEC) RRSIG`,
			signedQuestion("x.safe", dns.TypeA):   `NOERROR | | NS DS RRSIG`,
			signedQuestion("@", dns.TypeCDNSKEY):  `NOERROR | CDNSKEY RRSIG |`,
			question("@", dns.TypeDNSKEY):         `NOERROR | DNSKEY |`,
			question("six", dns.TypeNSEC):         `NOERROR | NSEC(\000.six AAAA RRSIG NSEC) |`,
			question("gone", dns.TypeA):           `NXDOMAIN | | SOA`,
		} {
			reply := ask(t, conn, query)
			if got := outline(reply); got != want {
				t.Errorf("%v over %s:\ngot  %s\nwant %s", query.Question, network, got, want)
			}
			if opt := reply.IsEdns0(); opt != nil && opt.Co() != (query == compact) {
				t.Errorf("%v: the reply's CO flag is %t", query.Question, opt.Co())
			}
		}
	}
}

// warmSignatures has the signatures for a packet made.
func warmSignatures(tb testing.TB, s *Server, packet []byte) {
	r := responder{mayBlock: true, signing: signing{patience: tb.Context()}}
	r.respond(s, packet)
}

func TestCachedSignedAnswersDoNotAllocate(t *testing.T) {
	s := newServer(Options{Source: servingSigned(t, "www A 192.0.2.1")})
	for _, query := range []*dns.Msg{signedQuestion("www", dns.TypeA), signedQuestion("www", dns.TypeMX), signedQuestion("gone", dns.TypeA)} {
		packet, r := pack(t, query), new(responder)
		warmSignatures(t, s, packet)
		if n := testing.AllocsPerRun(100, func() { r.respond(s, packet) }); n > 0 || r.isPending() {
			t.Errorf("%v: %v allocations, pending %t", query.Question, n, r.isPending())
		}
	}
}

func TestAFloodOfRandomNamesLeavesRoomForRealOnes(t *testing.T) {
	s := newServer(Options{Source: servingSigned(t, "hot A 192.0.2.1\ncold A 192.0.2.2\n*.wild A 192.0.2.3")})
	hot := pack(t, signedQuestion("hot", dns.TypeA))
	warmSignatures(t, s, hot)
	room, r := newWaitingRoom(), new(responder)
	defer room.cancel()
	for i := range 2 * maxWaiting {
		reply := r.respond(s, pack(t, signedQuestion(fmt.Sprint("r", i, []string{"", ".wild"}[i%2]), dns.TypeA)))
		if !r.isPending() || uint16At(reply, 2)&flagTruncated == 0 {
			t.Fatal("a random name was signed on the socket's loop, or is not sent to TCP")
		}
		room.enter(r.pending.question)
	}
	if r.respond(s, hot); r.isPending() {
		t.Error("a cached answer has to wait")
	}
	if r.respond(s, pack(t, signedQuestion("cold", dns.TypeA))); !r.isPending() || !room.enter(r.pending.question) {
		t.Error("a real name finds no room to wait for its signature")
	}
}

func TestAnIdleResponderKeepsNoZoneAlive(t *testing.T) {
	for _, query := range []*dns.Msg{question("www", dns.TypeA), question("alias", dns.TypeA), signedQuestion("www", dns.TypeA)} {
		// The second query is past the limit, and so is never signed.
		for queries := 1; queries <= 2; queries++ {
			s := newServer(Options{
				Source:       servingSigned(t, "www A 192.0.2.1\nalias ALIAS www"),
				ResponseRate: access.Rate{Events: 1, Per: time.Hour, Burst: 1},
			})
			r, old := askerAt("198.51.100.1"), weak.Make(s.view().Zones()[0])
			for range queries {
				r.respond(s, pack(t, query))
			}
			s.source = nil
			if runtime.GC(); old.Value() != nil {
				t.Errorf("%v, asked %d times: the zone is still in memory", query.Question, queries)
			}
			runtime.KeepAlive(r)
		}
	}
}

// BenchmarkSignedAnswer leaves out the socket, which costs both kinds the same.
func BenchmarkSignedAnswer(b *testing.B) {
	s := newServer(Options{Source: servingSigned(b, "www A 192.0.2.1")})
	for _, qtype := range []uint16{dns.TypeA, dns.TypeMX} {
		for _, do := range []bool{false, true} {
			b.Run(fmt.Sprintf("%s/signed=%t", dns.Type(qtype), do), func(b *testing.B) {
				packet, r := pack(b, question("www", qtype).SetEdns0(maxUDPSize, do)), new(responder)
				warmSignatures(b, s, packet)
				for b.Loop() {
					r.respond(s, packet)
				}
			})
		}
	}
}
