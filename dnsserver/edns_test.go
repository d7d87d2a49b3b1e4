package dnsserver

import (
	"testing"

	"github.com/miekg/dns"
)

// These are the probes of RFC 8906 section 8.2, in every combination.
func TestUnknownEDNSIsNeverEchoed(t *testing.T) {
	conn := dial(t, "udp", serve(t, sampleZone))
	for _, version := range []uint8{0, 1, 255} {
		for _, flags := range []uint32{0, 0x40, flagDNSSECOK, 0x8040} {
			for _, options := range [][]dns.EDNS0{nil, {&dns.EDNS0_LOCAL{Code: 100}, &dns.EDNS0_NSID{Code: dns.EDNS0NSID}}} {
				m := question("@", dns.TypeSOA).SetEdns0(512, false)
				m.IsEdns0().Hdr.Ttl, m.IsEdns0().Option = uint32(version)<<16|flags, options
				rcode, answers := dns.RcodeSuccess, 1
				if version > 0 {
					rcode, answers = dns.RcodeBadVers, 0
				}
				reply := ask(t, conn, m)
				opt := reply.IsEdns0()
				if reply.Rcode != rcode || len(reply.Answer) != answers ||
					opt == nil || opt.Hdr.Ttl&0xffffff != flags&flagDNSSECOK || len(opt.Option) > 0 {
					t.Errorf("version %d, flags %#x and %d options got\n%v", version, flags, len(options), reply)
				}
			}
		}
	}
}

func TestANYGetsOneWholeSet(t *testing.T) {
	address := serve(t, "many TXT hello\nmany MX 10 many\nmany A 192.0.2.1\nmany A 192.0.2.2")
	for _, network := range networks {
		const want = "NOERROR qr aa rd | many 300 A 192.0.2.1, many 300 A 192.0.2.2"
		if got := summary(ask(t, dial(t, network, address), question("many", dns.TypeANY))); got != want {
			t.Errorf("over %s:\n got %s\nwant %s", network, got, want)
		}
	}
}
