package dnsserver

import (
	"iter"
	"sync/atomic"

	"github.com/miekg/dns"
)

// The types and codes that are counted apart. Place 0 is for all others, so
// that askers cannot make up new series.
var (
	countedTypes = [...]uint16{
		0, dns.TypeA, dns.TypeAAAA, dns.TypeANY, dns.TypeAXFR, dns.TypeCAA, dns.TypeCNAME, dns.TypeDNSKEY,
		dns.TypeDS, dns.TypeHTTPS, dns.TypeIXFR, dns.TypeMX, dns.TypeNAPTR, dns.TypeNS, dns.TypePTR,
		dns.TypeSOA, dns.TypeSRV, dns.TypeSVCB, dns.TypeTLSA, dns.TypeTXT,
	}
	typePlaces = func() (places [dns.TypeCAA + 1]uint8) {
		for place, qtype := range countedTypes {
			places[qtype] = uint8(place)
		}
		return places
	}()
)

// noReply takes the place after the highest code that we send.
const noReply = dns.RcodeBadCookie + 1

// A tally counts requests by type and code.
type tally [len(countedTypes)][noReply + 1]atomic.Uint64

// Each UDP worker and TCP connection takes the next tally in turn, so busy
// workers do not contend for one. They last as long as the process.
var (
	udpTallies [64]tally
	tcpTallies [4]tally
	turns      [2]atomic.Uint32
)

func nextTally(t transport) *tally {
	tallies := t.tallies()
	return &tallies[turns[t].Add(1)%uint32(len(tallies))]
}

func (t transport) tallies() []tally {
	if t == overTCP {
		return tcpTallies[:]
	}
	return udpTallies[:]
}

// count notes the last request, once its reply is final. nil stands for none.
func (r *responder) count(reply []byte) {
	place, rcode := uint8(0), noReply
	if q := &r.query; q.question != nil && int(q.qtype) < len(typePlaces) {
		place = typePlaces[q.qtype]
	}
	if reply != nil {
		rcode = r.reply.rcode
	}
	r.tally[place][rcode].Add(1)
}

// A QueryKind is what the requests that are counted together have in common.
type QueryKind struct {
	// Transport is "udp" or "tcp".
	Transport string
	// Type is a common query type, or "other".
	Type string
	// Code is the reply's, or "dropped" if there was none.
	Code string
}

// QueryCounts yields how many requests of each kind this process has had, if any.
func QueryCounts() iter.Seq2[QueryKind, uint64] {
	return func(yield func(QueryKind, uint64) bool) {
		for t, name := range map[transport]string{overUDP: "udp", overTCP: "tcp"} {
			for place := range countedTypes {
				for rcode := range noReply + 1 {
					n := sum(t.tallies(), place, rcode)
					if n > 0 && !yield(QueryKind{name, typeLabel(place), codeLabel(rcode)}, n) {
						return
					}
				}
			}
		}
	}
}

func sum(tallies []tally, place, rcode int) (n uint64) {
	for i := range tallies {
		n += tallies[i][place][rcode].Load()
	}
	return n
}

func typeLabel(place int) string {
	if place == 0 {
		return "other"
	}
	return dns.TypeToString[countedTypes[place]]
}

func codeLabel(rcode int) string {
	switch rcode {
	case noReply:
		return "dropped"
	case dns.RcodeBadVers:
		return "BADVERS" // The table has BADSIG, which only a TSIG record holds.
	}
	return dns.RcodeToString[rcode]
}
