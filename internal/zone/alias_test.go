package zone_test

import (
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

// outside has what is known; all else is pending.
type outside map[zone.Question]zone.Addresses

func (o outside) Addresses(q zone.Question) zone.Addresses {
	if found, ok := o[q]; ok {
		return found
	}
	return zone.Addresses{Pending: true}
}

func serverFailure(ask string) lookupCase {
	return lookupCase{ask: ask, rcode: dns.RcodeServerFailure, notAuthoritative: true}
}

func aliasView(t *testing.T) zone.View {
	t.Helper()
	view := zonetest.View(t, zonetest.Zone{Fixed: "@ ALIAS cdn.example.net.", Stored: `
		host 100 A 192.0.2.1
		six AAAA 2001:db8::6
		near ALIAS host
		brief 20 ALIAS cdn.example.net.
		*.apps ALIAS near
		www CNAME near
		deep ALIAS www.example.org.
		tosix ALIAS six
		gone ALIAS nothing
		gone TXT here
		sub NS ns.example.net.
		delegated ALIAS a.sub
		cold ALIAS out
		out CNAME cold.example.net.
		tocold CNAME cold
		down ALIAS down.example.net.
		ping ALIAS pong
		pong CNAME ping
		*.spin ALIAS a.spin
		mail MX 1 near
		mail MX 2 brief
		mail MX 3 cold`,
	}, zonetest.Zone{Apex: "example.org", Stored: "www 50 CNAME x.apps.example.com."})
	cdn := zonetest.Name(t, "cdn.example.net")
	view.Outside = outside{
		{cdn, zone.TypeA}:    {Known: true, TTL: 60, Records: zonetest.Records(t, cdn, "@ A 198.51.100.1")},
		{cdn, zone.TypeAAAA}: {Known: true, TTL: 60},
		{zonetest.Name(t, "down.example.net"), zone.TypeA}: {},
	}
	return view
}

func TestAliasAnswersUnderTheAskedNameWithTheLeastTTL(t *testing.T) {
	check(t, aliasView(t),
		lookupCase{ask: "@ A", answer: "@ 60 A 198.51.100.1"},
		lookupCase{ask: "brief A", answer: "brief 20 A 198.51.100.1"},
		lookupCase{ask: "near A", answer: "near 100 A 192.0.2.1"},
		lookupCase{ask: "x.apps A", answer: "x.apps 100 A 192.0.2.1"},
		lookupCase{ask: "www A", answer: "www CNAME near, near 100 A 192.0.2.1"},
		lookupCase{ask: "deep A", answer: "deep 50 A 192.0.2.1"},
		lookupCase{ask: "near ANY", answer: "near 100 A 192.0.2.1"},
		lookupCase{ask: "tosix ANY", answer: "tosix AAAA 2001:db8::6"},
		lookupCase{ask: "gone ANY", answer: `gone TXT "here"`},
		lookupCase{
			ask: "mail MX", answer: "mail MX 1 near, mail MX 2 brief, mail MX 3 cold",
			additional: "near 100 A 192.0.2.1, brief 20 A 198.51.100.1",
		},
	)
}

func TestAliasTellsNoAddressesFromFailure(t *testing.T) {
	check(t, aliasView(t),
		noData("@ AAAA"), noData("near AAAA"), noData("gone A"), noData("cold TXT"),
		lookupCase{ask: "brief AAAA", authority: "@ 20 SOA ns1 hostmaster 1 3600 600 1209600 30"},
		serverFailure("down A"), serverFailure("cold A"), serverFailure("tocold A"),
		serverFailure("ping A"), serverFailure("b.spin AAAA"),
	)
}

func TestOnlyAMissOutsideTheZonesIsPending(t *testing.T) {
	view := aliasView(t)
	var r zone.Result
	for ask, target := range map[string]string{
		"cold A": "cold.example.net", "tocold AAAA": "cold.example.net", "delegated A": "a.sub.example.com",
		"@ A": "", "deep A": "", "down A": "", "ping A": "", "mail MX": "",
	} {
		name, qtype := parseQuestion(t, ask)
		var want zone.Question
		if target != "" {
			want = zone.Question{Name: zonetest.Name(t, target), Type: qtype}
		}
		if view.Lookup(&r, name, qtype); r.Pending != want {
			t.Errorf("%s waits for %q, want %q", ask, r.Pending.Name, want.Name)
		}
		if n := testing.AllocsPerRun(20, func() { view.Lookup(&r, name, qtype) }); n != 0 {
			t.Errorf("%s allocates %v times", ask, n)
		}
	}
}

func TestAliasesToAddressNamesKeepTheirOwnAddresses(t *testing.T) {
	view := zonetest.View(t, zonetest.Zone{Apex: "ip.example.net"}, zonetest.Zone{Stored: `
		one 5 ALIAS 192-0-2-1.ip.example.net.
		two 5 ALIAS 192-0-2-2.ip.example.net.
		@ MX 1 one
		@ MX 2 two`})
	view.Zones()[0].IP = &zone.IPPolicy{EveryAddress: true}
	check(t, view,
		lookupCase{ask: "one A", answer: "one 5 A 192.0.2.1"},
		lookupCase{ask: "@ MX", answer: "@ MX 1 one, @ MX 2 two", additional: "one 5 A 192.0.2.1, two 5 A 192.0.2.2"},
	)
}
