// Package zonetest builds what tests look names up in, from zone file text.
//
// Of this module it may import only internal/zone, internal/zonefile and
// internal/persistent.
package zonetest

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/persistent"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zonefile"
)

// Expiry is when short-lived records end. A new View's time is just before it.
const Expiry = 1_800_000_000

// Zone describes a zone. Its records are lines of a zone file, in which
// indentation means nothing.
type Zone struct {
	// Apex is example.com if empty.
	Apex string
	// Fixed records come from the config.
	Fixed string
	// Stored records were set by the owner, and Granted ones by an app.
	Stored, Granted string
	// ShortLived records were set by an app, and end at Expiry.
	ShortLived string
	// Serial is the stored serial; 0 leaves that of the SOA.
	Serial uint32
}

// View serves the zones from ns1.example.com at 192.0.2.53, with the sign-in
// page at dns.example.com.
func View(t testing.TB, zones ...Zone) zone.View {
	t.Helper()
	layout := zone.Layout{
		ServiceHost: Name(t, "dns.example.com"),
		Nameservers: []zone.Nameserver{{Name: Name(t, "ns1.example.com"), Addresses: []netip.Addr{netip.MustParseAddr("192.0.2.53")}}},
	}
	all := stored{}
	for _, z := range zones {
		apex := Name(t, "example.com")
		if z.Apex != "" {
			apex = Name(t, z.Apex)
		}
		layout.Zones = append(layout.Zones, zone.Spec{Apex: apex, Records: Records(t, apex, z.Fixed)})
		all[apex] = storedZone{z.tree(t, apex), z.Serial}
	}
	catalog, err := zone.NewCatalog(layout)
	if err != nil {
		t.Fatal(err)
	}
	return zone.View{Catalog: catalog, Stored: all, Now: Expiry - 1}
}

func (z Zone) tree(t testing.TB, apex zone.Name) zone.Tree {
	t.Helper()
	tree, edit := zone.NewTree(apex), persistent.NewEdit()
	add := func(text string, source zone.Source, expires int64) {
		for _, r := range Records(t, apex, text) {
			r.Source, r.Expires = &source, expires
			tree = tree.With(edit, r.Name, zone.Put(tree.At(r.Name), r))
		}
	}
	add(z.Stored, zone.Source{User: "alice"}, 0)
	add(z.Granted, zone.Source{User: "alice", Grant: "app"}, 0)
	add(z.ShortLived, zone.Source{User: "alice", Grant: "app"}, Expiry)
	return tree
}

// Records reads lines of a zone file. The TTL is the default where none is given.
func Records(t testing.TB, origin zone.Name, text string) (records []zone.Record) {
	t.Helper()
	for line := range strings.Lines(text) {
		err := zonefile.Read(strings.NewReader(strings.TrimSpace(line)), origin, func(r zone.Record, _ zonefile.Position) error {
			records = append(records, r)
			return nil
		})
		if err != nil {
			t.Fatalf("%q: %v", line, err)
		}
	}
	return records
}

// Name reads a full name.
func Name(t testing.TB, text string) zone.Name {
	t.Helper()
	name, err := zone.ParseName(text)
	if err != nil {
		t.Fatal(err)
	}
	return name
}

type stored map[zone.Name]storedZone

type storedZone struct {
	records zone.Tree
	serial  uint32
}

func (s stored) Records(apex zone.Name) zone.Tree { return s[apex].records }
func (s stored) Serial(apex zone.Name) uint32     { return s[apex].serial }
