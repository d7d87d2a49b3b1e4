package dnsserver

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
)

const (
	testBurst = 5
	floodSize = 200
)

func limitedServer(t *testing.T) *Server {
	return newServer(Options{ResponseRate: access.Rate{Events: 1, Per: time.Second, Burst: testBurst}, Source: serving(t, `
shop A 192.0.2.1
shop TXT hello
www CNAME shop
*.wild A 192.0.2.2
*.other A 192.0.2.3
old DNAME example.net.
sub NS ns.example.net.
`)})
}

// flood returns how many of its queries got a whole reply, and how many a truncated one.
func flood(t *testing.T, s *Server, r *responder, query func(i int) *dns.Msg) (whole, slipped int) {
	t.Helper()
	for i := range floodSize {
		m := query(i)
		switch reply := replyTo(t, s, r, m); {
		case reply == nil:
		case !reply.Truncated:
			whole++
		case reply.Len() > m.Len() && m.IsEdns0() == nil || len(reply.Answer)+len(reply.Ns) > 0:
			t.Fatalf("a slipped reply amplifies:\n%v", reply)
		default:
			slipped++
		}
	}
	return whole, slipped
}

func TestEachKindOfAnswerHasOneBucketHoweverItIsAsked(t *testing.T) {
	names := func(format string, qtype uint16) func(int) *dns.Msg {
		return func(i int) *dns.Msg { return question(fmt.Sprintf(format, i), qtype) }
	}
	types := func(host string) func(int) *dns.Msg {
		return func(i int) *dns.Msg { return question(host, uint16(1000+i)) }
	}
	synctest.Test(t, func(t *testing.T) {
		s := limitedServer(t)
		for name, query := range map[string]func(int) *dns.Msg{
			"an answer":        func(i int) *dns.Msg { return question([]string{"shop", "SHOP"}[i%2], dns.TypeA) },
			"another type":     func(int) *dns.Msg { return question("shop", dns.TypeTXT) },
			"missing types":    types("shop"),
			"a CNAME":          types("www"),
			"missing names":    names("x%d", dns.TypeA),
			"a wildcard":       names("x%d.wild", dns.TypeA),
			"another wildcard": names("x%d.other", dns.TypeA),
			"empty wildcard":   names("x%d.wild", dns.TypeMX),
			"a DNAME":          names("x%d.old", dns.TypeA),
			"a referral":       names("x%d.sub", dns.TypeA),
			"errors": func(i int) *dns.Msg {
				m := new(dns.Msg).SetQuestion(fmt.Sprintf("x%d.example.org.", i), dns.TypeA)
				m.Opcode = i % 3
				return m
			},
		} {
			whole, slipped := flood(t, s, askerAt("198.51.100.1"), query)
			if whole != testBurst || slipped < floodSize/5 || slipped > floodSize*4/5 {
				t.Errorf("%s: %d whole and %d slipped of %d", name, whole, slipped, floodSize)
			}
		}
	})
}

func TestOnlyAskersWhoseAddressMayBeForgedAreLimited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := limitedServer(t)
		valid := cookieOf(replyTo(t, s, askerAt("198.51.100.1"), withCookie(new(dns.Msg), clientCookie)))
		tcp := askerAt("198.51.100.1")
		tcp.transport = overTCP
		for _, c := range []struct {
			name   string
			asker  *responder
			cookie string
			want   int
		}{
			{"a client cookie", askerAt("198.51.100.1"), clientCookie, testBurst},
			{"a neighbour's cookie", askerAt("198.51.100.2"), valid, 0},
			{"a valid cookie", askerAt("198.51.100.1"), valid, floodSize},
			{"another network", askerAt("203.0.113.1"), valid, testBurst},
			{"TCP", tcp, clientCookie, floodSize},
			{"loopback", askerAt("127.0.0.9"), clientCookie, floodSize},
			{"IPv6 loopback", askerAt("::1"), clientCookie, floodSize},
		} {
			whole, _ := flood(t, s, c.asker, func(int) *dns.Msg { return withCookie(question("shop", dns.TypeA), c.cookie) })
			if whole != c.want {
				t.Errorf("%s: %d whole replies, want %d", c.name, whole, c.want)
			}
		}
	})
}

func TestMalformedSignaturesAreLimitedToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		whole, _ := flood(t, limitedServer(t), askerAt("198.51.100.1"), func(int) *dns.Msg {
			m := question("shop", dns.TypeA)
			m.Extra = []dns.RR{&dns.RFC3597{Hdr: dns.RR_Header{Name: ".", Rrtype: dns.TypeTSIG, Class: dns.ClassANY}, Rdata: "ff"}}
			return m
		})
		if whole != testBurst {
			t.Errorf("%d whole replies, want %d", whole, testBurst)
		}
	})
}

func TestNothingIsLimitedWithoutARate(t *testing.T) {
	s := newServer(Options{Source: serving(t, "")})
	if whole, _ := flood(t, s, askerAt("198.51.100.1"), func(int) *dns.Msg { return question("@", dns.TypeSOA) }); whole != floodSize {
		t.Errorf("%d whole replies of %d", whole, floodSize)
	}
}

func TestCookiesAndLimitsAllocateNothing(t *testing.T) {
	s, r := limitedServer(t), askerAt("2001:db8::1")
	packet := pack(t, withCookie(question("x.wild", dns.TypeA), clientCookie))
	if n := testing.AllocsPerRun(1000, func() { r.respond(s, packet) }); n != 0 {
		t.Errorf("a query allocates %v times", n)
	}
}
