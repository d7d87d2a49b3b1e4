package zone_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/persistent"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A treeVersion is a tree with the plain map that it must agree with.
type treeVersion struct {
	tree  zone.Tree
	plain map[zone.Name][]zone.Record
}

func TestEveryTreeVersionAgreesWithAPlainMap(t *testing.T) {
	names := []zone.Name{origin}
	for i := 0; len(names) < 40; i++ {
		names = append(names, names[i].Child("a"), names[i].Child("b"), names[i].Child("*"))
	}
	random := rand.New(rand.NewPCG(7, 8))
	versions := []treeVersion{{zone.NewTree(origin), map[zone.Name][]zone.Record{}}}
	for range 150 {
		v := versions[len(versions)-1]
		v.plain = maps.Clone(v.plain)
		e, most := persistent.NewEdit(), random.IntN(4)
		for range random.IntN(60) {
			name := names[random.IntN(len(names))]
			var records []zone.Record
			for i := range random.IntN(most + 1) {
				records = append(records, zone.Record{Name: name, Type: zone.Type(65280 + i), TTL: random.Uint32()})
			}
			v.plain[name] = slices.Clone(records)
			slices.Reverse(records)
			v.tree = v.tree.With(e, name, records)
		}
		versions = append(versions, v)
	}
	for _, v := range versions {
		for _, name := range names {
			v.check(t, name)
		}
	}
}

func (v treeVersion) check(t *testing.T, top zone.Name) {
	t.Helper()
	if got := v.tree.At(top); !slices.Equal(got, v.plain[top]) {
		t.Fatalf("At(%s) = %v, want %v", top, got, v.plain[top])
	}
	var want []zone.Record
	for name, records := range v.plain {
		if name.Within(top) {
			want = append(want, records...)
		}
	}
	got := slices.Concat(slices.Collect(v.tree.Within(top))...)
	slices.SortFunc(got, zone.Record.Compare)
	slices.SortFunc(want, zone.Record.Compare)
	if !slices.Equal(got, want) || v.tree.Count(top) != len(want) {
		t.Fatalf("Within(%s) = %v and Count = %d, want %v", top, got, v.tree.Count(top), want)
	}
}

func TestTreeHasNothingOutsideItsApex(t *testing.T) {
	tree := zone.NewTree(origin).With(persistent.NewEdit(), origin, []zone.Record{{Name: origin, Type: 65280}})
	outside := origin.Parent().Child("elpmaxe")
	if tree.At(outside) != nil || tree.At(origin.Parent()) != nil || slices.Collect(tree.Within(outside)) != nil {
		t.Error("a name outside the apex has records")
	}
	if all := slices.Collect(tree.Within(zone.Root)); len(all) != 1 || tree.Len() != 1 {
		t.Errorf("within the root: %v, with Len %d", all, tree.Len())
	}
}

func TestATreeKeepsItsOwnCopyOfTheRecords(t *testing.T) {
	apex := zone.Root.Child("test")
	name := apex.Child("host")
	for count := 1; count <= 2; count++ {
		records := []zone.Record{{Name: name, Type: zone.TypeA}, {Name: name, Type: zone.TypeTXT}}[:count]
		want := slices.Clone(records)
		tree := zone.NewTree(apex).With(persistent.NewEdit(), name, records)
		clear(records)
		if got := tree.At(name); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}
