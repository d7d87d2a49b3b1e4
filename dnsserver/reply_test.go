package dnsserver

import (
	"fmt"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// lines repeats a line of a zone file with the numbers from 1 to n.
func lines(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format+"\n", i+1)
	}
	return text.String()
}

func TestReplyFitsTheAskerAndSetsTCOnlyWhereNeeded(t *testing.T) {
	address := serve(t, lines(30, "big TXT %043d")+lines(15, "mid TXT %043d")+lines(5, "small TXT %043d")+
		lines(40, "many A 192.0.2.%d")+lines(40, "ns.sub A 192.0.2.%d")+`
		many AAAA 2001:db8::1
		mail MX 10 many
		sub NS ns.sub
		sibling NS many`)
	for _, c := range []struct {
		network, host string
		qtype, size   uint16 // size 0 is without EDNS
		limit         int
		truncated     bool
		counts        [3]int // OPT included
	}{
		{"udp", "big", dns.TypeTXT, 0, 512, true, [3]int{0, 0, 0}},
		{"udp", "big", dns.TypeTXT, 1232, 1232, true, [3]int{0, 0, 1}},
		{"udp", "big", dns.TypeTXT, 4096, 1232, true, [3]int{0, 0, 1}},
		{"tcp", "big", dns.TypeTXT, 0, 65535, false, [3]int{30, 0, 0}},
		{"tcp", "big", dns.TypeTXT, 512, 65535, false, [3]int{30, 0, 1}},
		// Header and question 33, records 15 × 56, OPT 11.
		{"udp", "mid", dns.TypeTXT, 884, 884, false, [3]int{15, 0, 1}},
		{"udp", "mid", dns.TypeTXT, 883, 883, true, [3]int{0, 0, 1}},
		{"udp", "small", dns.TypeTXT, 100, 512, false, [3]int{5, 0, 1}},
		// The A set is left out whole, and the AAAA set after it still fits.
		{"udp", "mail", dns.TypeMX, 0, 512, false, [3]int{1, 0, 1}},
		{"udp", "mail", dns.TypeMX, 1232, 1232, false, [3]int{1, 0, 42}},
		{"udp", "x.sibling", dns.TypeA, 0, 512, false, [3]int{0, 1, 1}},
		// A referral is of no use without the glue below its cut.
		{"udp", "x.sub", dns.TypeA, 0, 512, true, [3]int{0, 0, 0}},
		{"udp", "x.sub", dns.TypeA, 1232, 1232, false, [3]int{0, 1, 41}},
	} {
		m := question(c.host, c.qtype)
		if c.size != 0 {
			m.SetEdns0(c.size, false)
		}
		reply, wire := send(t, dial(t, c.network, address), pack(t, m))
		counts := [3]int{len(reply.Answer), len(reply.Ns), len(reply.Extra)}
		if len(wire) > c.limit || reply.Truncated != c.truncated || counts != c.counts || (reply.IsEdns0() != nil) != (c.size != 0) {
			t.Errorf("%+v: got %d bytes, TC %t, counts %v", c, len(wire), reply.Truncated, counts)
		}
	}
}

func TestSetAfterOneLeftOutKeepsItsName(t *testing.T) {
	address := serve(t, lines(40, "many A 192.0.2.%d")+"many AAAA 2001:db8::1\nsip SRV 0 0 5060 many")
	got := summary(ask(t, dial(t, "udp", address), question("sip", dns.TypeSRV)))
	if want := "NOERROR qr aa rd | sip 300 SRV 0 0 5060 many |  | many 300 AAAA 2001:db8::1"; got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestLargestRecordComesWholeOverTCP(t *testing.T) {
	const size = (zone.MaxSetSize - 12) / 256 * 255
	host := strings.Repeat(strings.Repeat("a", 59)+".", 4) + "b" // 255 bytes in all
	conn := dial(t, "tcp", serve(t, host+" TXT "+strings.Repeat("x", size)))
	reply := ask(t, conn, question(host, dns.TypeTXT).SetEdns0(1232, false))
	if reply.Truncated || len(reply.Answer) != 1 || len(strings.Join(reply.Answer[0].(*dns.TXT).Txt, "")) != size {
		t.Errorf("got %.200s", summary(reply))
	}
}
