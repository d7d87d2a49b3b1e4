package zone_test

import (
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

func TestCatalogRefusesRecordsThatConflict(t *testing.T) {
	servers := []zone.Nameserver{{Name: zonetest.Name(t, "ns.example.net")}}
	half := " TXT " + strings.Repeat("x", zone.MaxSetSize/2)
	for text, want := range map[string]string{
		"@ CNAME example.org.":          "use ALIAS",
		"a CNAME b\na TXT x":            "must be the only record",
		"a TXT x\na CNAME b":            "must be the only record",
		"a CNAME b\na CNAME c":          "only one record of this type",
		"a ALIAS b\na A 192.0.2.1":      "takes the place of A and AAAA",
		"a SOA ns admin 1 2 3 4 5":      "only at the zone's apex",
		"@ DS 1 13 2 " + digest:         "parent zone",
		"a" + half + "\na" + half + "y": "no longer fits",
	} {
		_, err := zone.NewCatalog(zone.Layout{Nameservers: servers, Zones: []zone.Spec{{Apex: origin, Records: zonetest.Records(t, origin, text)}}})
		wantError(t, text, err, want)
	}
	_, err := zone.NewCatalog(zone.Layout{Nameservers: servers, Zones: []zone.Spec{{Apex: origin}, {Apex: origin}}})
	wantError(t, "a zone twice", err, "given twice")
	_, err = zone.NewCatalog(zone.Layout{Zones: []zone.Spec{{Apex: origin}}})
	wantError(t, "no name server", err, "nameserver ns1.example.com")
}

func TestFixedSetHasOneTTLAndNoRepeats(t *testing.T) {
	view := zonetest.View(t, zonetest.Zone{Fixed: "a 90 A 192.0.2.1\na 60 A 192.0.2.2\na 120 A 192.0.2.1\n@ NS ns.example.net."})
	check(t, view,
		lookupCase{ask: "a A", answer: "a 60 A 192.0.2.1, a 60 A 192.0.2.2"},
		lookupCase{ask: "@ NS", answer: "@ NS ns.example.net."})
}

func TestFingerprintFollowsContentNotOrder(t *testing.T) {
	of := func(text string) string {
		return zonetest.View(t, zonetest.Zone{Fixed: text}).Zone(origin).Fingerprint()
	}
	base := of("a TXT 1\na TXT 2\nb TXT 3")
	for text, same := range map[string]bool{
		"b TXT 3\na TXT 2\na TXT 1":    true,
		"a TXT 1\na TXT 2":             false,
		"a TXT 1\na TXT 3\nb TXT 2":    false,
		"a TXT 1\na TXT 2\nb 60 TXT 3": false,
	} {
		if (of(text) == base) != same {
			t.Errorf("%q: want the same fingerprint: %t", text, same)
		}
	}
}
