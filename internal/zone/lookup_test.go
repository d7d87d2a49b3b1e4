package zone_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

// A lookupCase is a question and the sections expected. Names are relative to
// example.com, records are separated by commas, and a TTL of 300 is left out.
type lookupCase struct {
	ask                           string
	rcode                         int
	answer, authority, additional string
	notAuthoritative              bool
	glue                          int
}

const negativeSOA = "@ 30 SOA ns1 hostmaster 1 3600 600 1209600 30"

func noData(ask string) lookupCase { return lookupCase{ask: ask, authority: negativeSOA} }

func noName(ask string) lookupCase {
	return lookupCase{ask: ask, rcode: dns.RcodeNameError, authority: negativeSOA}
}

func parseQuestion(t *testing.T, ask string) (zone.Name, zone.Type) {
	t.Helper()
	host, typeName, _ := strings.Cut(ask, " ")
	name, err := zone.ParseHost(host, origin)
	must(t, err)
	qtype, err := zone.ParseType(typeName)
	must(t, err)
	return name, qtype
}

func show(section []zone.Set) string {
	var records []zone.Record
	for _, set := range section {
		for _, r := range set.Records {
			r.Name, r.TTL = set.Name, set.TTL
			records = append(records, r)
		}
	}
	return showRecords(records)
}

func showRecords(records []zone.Record) string {
	short := strings.NewReplacer(".example.com.", "", "example.com.", "@", " 300 IN ", " ", " IN ", " ")
	var lines []string
	for _, r := range records {
		lines = append(lines, short.Replace(r.String()))
	}
	return strings.Join(lines, ", ")
}

// check reuses one Result, as the server does.
func check(t *testing.T, view zone.View, cases ...lookupCase) {
	t.Helper()
	var r zone.Result
	for _, want := range cases {
		name, qtype := parseQuestion(t, want.ask)
		view.Lookup(&r, name, qtype)
		got := lookupCase{want.ask, r.Rcode, show(r.Answer), show(r.Authority), show(r.Additional), !r.Authoritative, r.Glue}
		if got != want {
			t.Errorf("\n got %+v\nwant %+v", got, want)
		}
	}
}

// checkZone checks that records answer alike as fixed ones, as stored ones, and
// with their names shared out between the two.
func checkZone(t *testing.T, records string, cases ...lookupCase) {
	t.Helper()
	var halves [2]string
	for line := range strings.Lines(records + "\n") {
		halves[len(strings.Fields(line + " .")[0])%2] += line
	}
	for kind, z := range map[string]zonetest.Zone{
		"fixed": {Fixed: records}, "stored": {Stored: records}, "mixed": {Fixed: halves[0], Stored: halves[1]},
	} {
		t.Run(kind, func(t *testing.T) { check(t, zonetest.View(t, z), cases...) })
	}
}

func TestExactMatchesAndDenials(t *testing.T) {
	checkZone(t, `shop A 192.0.2.1
		shop A 192.0.2.2
		shop 60 TXT open
		tok TXT token
		a.b.deep A 192.0.2.3
		flat ALIAS shop`,
		lookupCase{ask: "shop A", answer: "shop A 192.0.2.1, shop A 192.0.2.2"},
		lookupCase{ask: "sHoP.ExAmPlE.cOm. TXT", answer: `shop 60 TXT "open"`},
		lookupCase{ask: "shop ANY", answer: "shop A 192.0.2.1, shop A 192.0.2.2"},
		lookupCase{ask: "@ SOA", answer: "@ 3600 SOA ns1 hostmaster 1 3600 600 1209600 30"},
		lookupCase{ask: "@ NS", answer: "@ 3600 NS ns1", additional: "ns1 3600 A 192.0.2.53"},
		noData("tok A"), noData("tok CAA"), noData("tok SOA"), noData("@ DS"),
		noData("deep A"), noData("b.deep ANY"), noData("flat ALIAS"),
		noName("missing A"), noName("x.shop A"), noName("c.deep A"),
		lookupCase{ask: "example.org. A", rcode: dns.RcodeRefused, notAuthoritative: true},
		lookupCase{ask: "notexample.com. A", rcode: dns.RcodeRefused, notAuthoritative: true},
		lookupCase{ask: ". NS", rcode: dns.RcodeRefused, notAuthoritative: true},
	)
}

func TestNegativeTTLIsTheLesserOfTTLAndMinimum(t *testing.T) {
	for _, c := range [][3]int{{3600, 30, 30}, {20, 900, 20}} {
		soa := "@ %d SOA ns1 admin 7 1 2 3 %d"
		check(t, zonetest.View(t, zonetest.Zone{Fixed: fmt.Sprintf(soa, c[0], c[1])}),
			lookupCase{ask: "missing A", rcode: dns.RcodeNameError, authority: fmt.Sprintf(soa, c[2], c[1])},
			lookupCase{ask: "@ SOA", answer: fmt.Sprintf(soa, c[0], c[1])})
	}
}

func TestEachViewServesItsOwnSerial(t *testing.T) {
	older := zonetest.View(t, zonetest.Zone{Serial: 41})
	newer := older
	newer.Stored = zonetest.View(t, zonetest.Zone{Serial: 42}).Stored
	for range 2 {
		check(t, older, lookupCase{ask: "@ SOA", answer: "@ 3600 SOA ns1 hostmaster 41 3600 600 1209600 30"})
		check(t, newer, lookupCase{ask: "@ A", authority: "@ 30 SOA ns1 hostmaster 42 3600 600 1209600 30"})
	}
}

// The zone and questions are those of RFC 4592 sections 2.2.1 and 3.3.2.
func TestWildcardsFollowRFC4592(t *testing.T) {
	checkZone(t, `* TXT wild
		* MX 10 host1
		sub.* TXT plain
		host1 A 192.0.2.1
		_ssh._tcp.host1 SRV 0 0 22 host1
		_ssh._tcp.host2 SRV 0 0 22 host2
		subdel NS ns.example.net.`,
		lookupCase{ask: "host3 MX", answer: "host3 MX 10 host1", additional: "host1 A 192.0.2.1"},
		lookupCase{ask: "foo.bar TXT", answer: `foo.bar TXT "wild"`},
		lookupCase{ask: "* TXT", answer: `* TXT "wild"`},
		lookupCase{ask: "_chat._udp.host3 TXT", answer: `_chat._udp.host3 TXT "wild"`},
		lookupCase{ask: "host.subdel A", authority: "subdel NS ns.example.net.", notAuthoritative: true},
		noData("host3 A"), noData("host1 MX"), noData("sub.* MX"), noData("host2 TXT"),
		noName("_telnet._tcp.host1 SRV"), noName("_dns._udp.host2 TXT"), noName("ghost.* MX"),
	)
}

func TestLastingNamesHideAWildcard(t *testing.T) {
	checkZone(t, `*.app A 192.0.2.1
		_acme-challenge.api.app TXT token
		x.*.empty A 192.0.2.2
		* TXT verify=abc
		_domainconnect TXT discovery`,
		lookupCase{ask: "web.app A", answer: "web.app A 192.0.2.1"},
		lookupCase{ask: "_domainconnect TXT", answer: `_domainconnect TXT "discovery"`},
		noData("api.app A"), noName("x.api.app A"), noData("app A"), noData("any.empty A"),
	)
}

func TestAliasChainsEndPromptly(t *testing.T) {
	checkZone(t, `a CNAME b
		b 60 CNAME shop
		shop A 192.0.2.1
		out CNAME example.org.
		gone CNAME missing
		*.ring CNAME hub.ring
		ping CNAME pong
		pong CNAME ping
		down CNAME x.sub
		sub NS ns.example.net.`,
		lookupCase{ask: "a A", answer: "a CNAME b, b 60 CNAME shop, shop A 192.0.2.1"},
		lookupCase{ask: "a CNAME", answer: "a CNAME b"},
		lookupCase{ask: "a ANY", answer: "a CNAME b"},
		lookupCase{ask: "b TXT", answer: "b 60 CNAME shop", authority: negativeSOA},
		lookupCase{ask: "out A", answer: "out CNAME example.org."},
		lookupCase{ask: "gone A", rcode: dns.RcodeNameError, answer: "gone CNAME missing", authority: negativeSOA},
		lookupCase{ask: "x.ring A", answer: "x.ring CNAME hub.ring, hub.ring CNAME hub.ring"},
		lookupCase{ask: "ping A", answer: "ping CNAME pong, pong CNAME ping"},
		lookupCase{ask: "down A", answer: "down CNAME x.sub", authority: "sub NS ns.example.net."},
	)
}

func TestLongChainIsCutOff(t *testing.T) {
	var links []string
	for i := range 40 {
		links = append(links, fmt.Sprintf("n%d CNAME n%d", i, i+1))
	}
	checkZone(t, strings.Join(links, "\n"), lookupCase{ask: "n0 A", answer: strings.Join(links[:16], ", ")})
}

func TestDNAMERedirectsWhatIsBelowIt(t *testing.T) {
	long := strings.Repeat(strings.Repeat("a", 58)+".", 4) + "b"
	checkZone(t, `old 60 DNAME new
		x.new A 192.0.2.1
		back.new CNAME x.old
		far DNAME `+long,
		lookupCase{ask: "x.old A", answer: "old 60 DNAME new, x.old 60 CNAME x.new, x.new A 192.0.2.1"},
		lookupCase{ask: "x.old CNAME", answer: "old 60 DNAME new, x.old 60 CNAME x.new"},
		lookupCase{ask: "back.old A", answer: "old 60 DNAME new, back.old 60 CNAME back.new, back.new CNAME x.old, x.old 60 CNAME x.new, x.new A 192.0.2.1"},
		lookupCase{ask: "old DNAME", answer: "old 60 DNAME new"},
		lookupCase{ask: "toolong.far A", rcode: dns.RcodeYXDomain, answer: "far DNAME " + long},
		noData("old A"),
	)
}

func TestDelegationRefersWithGlueAndKeepsItsDS(t *testing.T) {
	const ds = "sub DS 1 13 2 " + digest
	referral := func(ask string) lookupCase {
		return lookupCase{
			ask: ask, notAuthoritative: true, authority: "sub NS sibling, sub NS ns.sub",
			additional: "ns.sub A 192.0.2.1, ns.sub AAAA 2001:db8::1, sibling A 192.0.2.2", glue: 2,
		}
	}
	checkZone(t, `sub NS sibling
		sub NS ns.sub
		ns.sub A 192.0.2.1
		ns.sub AAAA 2001:db8::1
		sibling A 192.0.2.2
		unsigned NS ns.example.net.
		`+ds,
		referral("sub A"), referral("sub NS"), referral("sub ANY"), referral("ns.sub A"), referral("x.sub DS"),
		lookupCase{ask: "sub DS", answer: ds}, noData("unsigned DS"),
	)
}

func TestAdditionalHasEachAddressOnce(t *testing.T) {
	checkZone(t, `@ MX 10 mail
		@ MX 20 mail
		@ MX 30 mx.example.net.
		mail A 192.0.2.1
		nomail MX 0 .`,
		lookupCase{ask: "@ MX", answer: "@ MX 10 mail, @ MX 20 mail, @ MX 30 mx.example.net.", additional: "mail A 192.0.2.1"},
		lookupCase{ask: "nomail MX", answer: "nomail MX 0 ."},
	)
}

func TestInnermostZoneAnswers(t *testing.T) {
	const ds = "in DS 1 13 2 " + digest
	view := zonetest.View(t,
		zonetest.Zone{Stored: "in NS ns1\nx.in A 192.0.2.1\nlink CNAME x.in\n" + ds},
		zonetest.Zone{Apex: "in.example.com", Stored: "x A 192.0.2.2"})
	check(t, view,
		lookupCase{ask: "x.in A", answer: "x.in A 192.0.2.2"},
		lookupCase{ask: "in NS", answer: "in 3600 NS ns1"},
		lookupCase{ask: "in DS", answer: ds},
		lookupCase{ask: "link A", answer: "link CNAME x.in"},
	)
}

// NXDOMAIN on the way to a zone would be cached, and hide all of it (RFC 8020).
func TestNamesOnTheWayToANestedZoneExist(t *testing.T) {
	nested := zonetest.Zone{Apex: "a.b.example.com"}
	check(t, zonetest.View(t, zonetest.Zone{}, nested), noData("b A"), noData("a.b DS"), noName("c.b A"))
	check(t, zonetest.View(t, zonetest.Zone{Stored: "* CNAME example.org."}, nested), noData("a.b DS"))
}

func TestLookupDoesNotAllocate(t *testing.T) {
	view := zonetest.View(t, zonetest.Zone{
		Fixed:      "@ MX 10 shop\nsub NS ns.sub\nns.sub A 192.0.2.3",
		Stored:     "shop A 192.0.2.1\nwww CNAME shop\n*.app A 192.0.2.2",
		ShortLived: "_acme-challenge.api.app TXT token\n_acme-challenge.new TXT token",
		Serial:     5,
	})
	var r zone.Result
	for _, ask := range []string{
		"shop A", "shop TXT", "shop ANY", "missing A", "www A", "web.app A", "api.app A", "new A",
		"_acme-challenge.api.app TXT", "@ MX", "@ SOA", "x.sub A", "example.org. A",
	} {
		name, qtype := parseQuestion(t, ask)
		if n := testing.AllocsPerRun(20, func() { view.Lookup(&r, name, qtype) }); n != 0 {
			t.Errorf("%s: %v allocations", ask, n)
		}
	}
}
