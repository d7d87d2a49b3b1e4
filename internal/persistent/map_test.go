package persistent

import (
	"hash/maphash"
	"maps"
	"math/rand/v2"
	"testing"
)

func wantSame(t *testing.T, got Map[int, int], want map[int]int, keys int) {
	t.Helper()
	yielded := 0
	for range got.All() {
		yielded++
	}
	if all := maps.Collect(got.All()); got.Len() != len(want) || yielded != len(want) || !maps.Equal(all, want) {
		t.Fatalf("Len is %d and All yields %d: %v, want %v", got.Len(), yielded, all, want)
	}
	for key := range keys {
		wantValue, wantOK := want[key]
		if value, ok := got.Get(key); value != wantValue || ok != wantOK {
			t.Fatalf("Get(%d) = %d, %t, want %d, %t", key, value, ok, wantValue, wantOK)
		}
	}
}

func TestEveryVersionAgreesWithAGoMapAndNeverChanges(t *testing.T) {
	type version struct {
		got  Map[int, int]
		want map[int]int
	}
	for _, keys := range []int{1, 3, 40, 3000} {
		random := rand.New(rand.NewPCG(1, uint64(keys)))
		versions := []version{{want: map[int]int{}}}
		for range 100 {
			// Starting from a recent version, not only the last, makes siblings.
			v := versions[max(0, len(versions)-1-random.IntN(3))]
			v.want = maps.Clone(v.want)
			e, deleteShare := NewEdit(), random.Float64()
			for range 1 + random.IntN(keys) {
				if key := random.IntN(keys); random.Float64() < deleteShare {
					v.got = v.got.Delete(e, key)
					delete(v.want, key)
				} else {
					v.want[key] = random.Int()
					v.got = v.got.Set(e, key, v.want[key])
				}
			}
			versions = append(versions, v)
		}
		for _, v := range versions {
			wantSame(t, v.got, v.want, keys)
		}
	}
}

func filled(keys int) (m Map[int, int]) {
	e := NewEdit()
	for key := range keys {
		m = m.Set(e, key, key)
	}
	return m
}

func TestDeletingFreesTheBranches(t *testing.T) {
	m, e := filled(5000), NewEdit()
	for key := 1; key < 5000; key++ {
		m = m.Delete(e, key)
	}
	if len(m.root.leaves) != 1 || len(m.root.next) != 0 {
		t.Errorf("one key is held in %+v", m.root)
	}
	if m = m.Delete(e, 0); m != (Map[int, int]{}) {
		t.Errorf("no key is held in %+v", m)
	}
}

func TestKeysWithOneHashStayApart(t *testing.T) {
	hash := maphash.Comparable(seed, 0)
	var root *branch[int, int]
	for key := range 3 {
		root, _ = root.set(NewEdit(), hash, 0, leaf[int, int]{key: key, value: key + 10})
	}
	for gone := range 3 {
		rest := root.delete(NewEdit(), hash, 0, gone)
		for key := range 4 {
			if value, ok := rest.get(hash, key); ok != (key != gone && key < 3) || ok && value != key+10 {
				t.Errorf("without %d, key %d gives %d, %t", gone, key, value, ok)
			}
		}
	}
}

func TestAllStopsWhenTold(t *testing.T) {
	calls := 0
	filled(5000).All()(func(int, int) bool {
		calls++
		return calls < 100
	})
	if calls != 100 {
		t.Errorf("yielded %d keys, want 100", calls)
	}
}

func TestGetDoesNotAllocate(t *testing.T) {
	m := Map[string, int]{}.Set(NewEdit(), "present", 1)
	if n := testing.AllocsPerRun(100, func() { m.Get("present"); m.Get("absent") }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
