package state

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// texts returns a change that adds n TXT records of a size, each at a name of its own.
func texts(t *testing.T, prefix string, n, size int) Change {
	t.Helper()
	r, err := zone.NewRecord(apex, zone.TypeTXT, 300, strings.Repeat("x", size))
	zc := ZoneChange{Apex: apex}
	for i := 0; i < n && err == nil; i++ {
		r.Name, err = zone.ParseHost(fmt.Sprint(prefix, i), apex)
		zc.Add = append(zc.Add, r)
	}
	if err != nil {
		t.Fatal(err)
	}
	return Change{Zones: []ZoneChange{zc}}
}

func TestTheHistoryShowsAGrantOnceAndWithoutItsSecret(t *testing.T) {
	pending, swapped, denied := grant("g", 1), grant("g", 2), grant("unused", 1)
	pending[0].Pending, denied[0].Pending, swapped[0].Refreshed = true, true, "hash"
	s := apply(t, Empty(), Change{Grants: pending}, Change{Grants: denied}, Change{Grants: swapped},
		Change{Grants: grant("g", 3)}, Change{Revoke: []string{"g", "unused"}})
	got := events(s)
	if len(got) != 2 || got[0].Kind != Revoked || got[1].Kind != Granted {
		t.Fatalf("got %d events, want the revocation and the grant", len(got))
	}
	if got[1].Grant.Refreshed != "" {
		t.Error("the history holds the hash of a refresh token")
	}
}

func TestTheHistoryKeepsItsNewestEvents(t *testing.T) {
	s, there, back := Empty(), Change{Zones: edit(t, "", home)}, Change{Zones: edit(t, home, "")}
	for range HistoryEvents/2 + 1 {
		s = apply(t, s, there, back)
	}
	if got := events(s); len(got) != HistoryEvents || got[0].Serial != s.Serial(apex) {
		t.Errorf("got %d events up to serial %d, want %d up to %d", len(got), got[0].Serial, HistoryEvents, s.Serial(apex))
	}
}

func TestTheHistoryDropsOldEvents(t *testing.T) {
	s := apply(t, Empty(), Change{Zones: edit(t, "", home)})
	for age, want := range map[time.Duration]int{HistoryAge: 2, HistoryAge + time.Second: 1} {
		if got := len(events(apply(t, s, Change{Time: epoch.Add(age), Zones: edit(t, "", other)}))); got != want {
			t.Errorf("after %v: got %d events, want %d", age, got, want)
		}
	}
}

func TestTheHistoryIsBoundedInBytes(t *testing.T) {
	const size = 50_000
	third := historyBytes / 3 / size
	s := apply(t, Empty(), texts(t, "a", third+1, size), texts(t, "b", third+1, size), texts(t, "c", third+1, size))
	if got := len(events(s)); got != 2 {
		t.Errorf("got %d events of over a third of the bound each, want 2", got)
	}
}

func TestALargeChangeKeepsOnlyItsCounts(t *testing.T) {
	for n, listed := range map[int]int{EventRecords: EventRecords, EventRecords + 1: 0} {
		if event := events(apply(t, Empty(), texts(t, "a", n, 1)))[0]; event.AddedCount != n || len(event.Added) != listed {
			t.Errorf("of %d records, %d are counted and %d listed", n, event.AddedCount, len(event.Added))
		}
	}
}
