package zone_test

import (
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

var discovered = lookupCase{ask: "_domainconnect TXT", answer: `_domainconnect 3600 TXT "ours"`}

func announcing(t *testing.T, zones ...zonetest.Zone) zone.View {
	t.Helper()
	view := zonetest.View(t, zones...)
	must(t, view.Announce("_domainconnect", "ours"))
	return view
}

func TestAnAnnouncementBeatsStoredRecordsAndWildcards(t *testing.T) {
	for _, stored := range []string{"", `* TXT "verify=abc"`, `_domainconnect TXT "theirs"`, "_domainconnect CNAME old.example.net."} {
		check(t, announcing(t, zonetest.Zone{Stored: stored}), discovered, noData("_domainconnect CNAME"))
	}
}

func TestAnAnnouncementGivesWayToTheConfigAndToAnEarlierOne(t *testing.T) {
	for _, zones := range [][]zonetest.Zone{
		{{Fixed: `_domainconnect TXT "theirs"`}},
		{{Fixed: "_domainconnect CNAME old.example.net."}},
		{{Fixed: "_domainconnect NS ns.example.net."}},
		{{}, {Apex: "_domainconnect.example.com"}},
	} {
		if before, after := zonetest.View(t, zones...), announcing(t, zones...); before.Zone(origin).Fingerprint() != after.Zone(origin).Fingerprint() {
			t.Errorf("%+v got a discovery record", zones)
		}
	}
	view := announcing(t, zonetest.Zone{})
	must(t, view.Announce("_domainconnect", "later"))
	check(t, view, discovered)
}

func TestOnlyZonesThatAreServedHereAnnounce(t *testing.T) {
	catalog, err := zone.NewCatalog(zone.Layout{
		Nameservers: []zone.Nameserver{{Name: zonetest.Name(t, "ns.example.org")}},
		Zones: []zone.Spec{
			{Apex: origin},
			{Apex: zonetest.Name(t, "hosted.test"), Hosted: true},
			{Apex: zonetest.Name(t, "ip.test"), IP: new(zone.IPPolicy)},
		},
	})
	must(t, err)
	must(t, catalog.Announce("_deth", "ours"))
	for _, z := range catalog.Zones() {
		if got := len(z.Fixed.At(z.Apex.Child("_deth"))) > 0; got != (z.Apex == origin) {
			t.Errorf("%s has a discovery record: %t", z.Apex, got)
		}
	}
}

type claimedLabels map[string]bool

func (c claimedLabels) IsClaimed(name zone.Name) bool { return c[name.Label()] }

func TestClaimedNamesAreDiscoverable(t *testing.T) {
	view := announcing(t, zonetest.Zone{Stored: "*.wild TXT other\n_domainconnect.own TXT mine\nplain A 192.0.2.1"})
	view.Zone(origin).Open = new(zone.OpenPolicy)
	view.Claims = claimedLabels{"empty": true, "wild": true, "own": true}
	check(t, view,
		lookupCase{ask: "_domainconnect.empty TXT", answer: `_domainconnect.empty 3600 TXT "ours"`},
		lookupCase{ask: "_domainconnect.wild TXT", answer: `_domainconnect.wild 3600 TXT "ours"`},
		lookupCase{ask: "_domainconnect.own TXT", answer: `_domainconnect.own TXT "mine"`},
		noData("_domainconnect.empty A"), noData("empty A"),
		noName("other.empty TXT"), noName("_domainconnect.empty.plain TXT"), noName("_domainconnect.plain TXT"), noName("free A"),
	)
}
