package state

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

func TestEditionGivesADifferenceOnlyWhereItIsExact(t *testing.T) {
	const apex = zone.Name("\x04test\x00")
	address := func(host string, ttl uint32, last byte) zone.Record {
		return zone.AddressRecord(apex.Child(host), ttl, netip.AddrFrom4([4]byte{192, 0, 2, last}))
	}
	catalog, err := zone.NewCatalog(zone.Layout{
		Zones: []zone.Spec{{Apex: apex, Records: []zone.Record{address("fixed", 60, 1)}}}, Nameservers: []zone.Nameserver{{Name: apex}},
	})
	if err != nil {
		t.Fatal(err)
	}
	expired := address("brief", 60, 1)
	expired.Expires = 1
	alias := zone.Record{Name: apex.Child("alias"), Type: zone.TypeALIAS, TTL: 60, Data: string(apex)}
	apply := func(s *State, zc ZoneChange) *State {
		zc.Apex = apex
		restored, err := Restore(s.Replay(&Change{Time: time.Unix(1000, 0), Zones: []ZoneChange{zc}}).Parts(func() {}))
		if err != nil {
			t.Fatal(err)
		}
		return restored
	}
	start := apply(Empty(), ZoneChange{
		Add: zone.Records{address("a", 60, 1), expired, alias}, Flatten: []Flattening{{alias.Name, zone.Records{address("alias", 60, 1)}}},
	})
	for name, test := range map[string]struct {
		change         ZoneChange
		removed, added []zone.Record
		exact          bool
	}{
		"addition":      {ZoneChange{Add: zone.Records{address("a", 60, 2)}}, nil, []zone.Record{address("a", 60, 2)}, true},
		"sweep":         {ZoneChange{Remove: zone.Records{expired}}, []zone.Record{expired}, nil, true},
		"hidden":        {ZoneChange{Add: zone.Records{address("fixed", 60, 2)}}, nil, nil, true},
		"ALIAS removed": {ZoneChange{Remove: zone.Records{alias}}, []zone.Record{address("alias", 60, 1)}, nil, true},
		"TTL of a set":  {change: ZoneChange{Add: zone.Records{address("a", 90, 2)}}},
		"lost":          {change: ZoneChange{Remove: zone.Records{address("a", 60, 9)}}},
		"config":        {change: ZoneChange{Config: &ZoneConfig{Fingerprint: "new"}}},
	} {
		edition := apply(start, test.change).Edition(catalog.Zone(apex))
		removed, added, exact := edition.Since(start.Serial(apex))
		if exact != test.exact || !slices.Equal(removed, test.removed) || !slices.Equal(added, test.added) {
			t.Errorf("%s: removed %v, added %v, exact %v", name, removed, added, exact)
		}
		if _, _, exact := edition.Since(7); exact {
			t.Errorf("%s: got a difference from an unknown serial", name)
		}
	}
}
