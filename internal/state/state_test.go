package state

import (
	"crypto/rand"
	"slices"
	"testing"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

var (
	apex, _ = zone.ParseName("example.com")
	epoch   = time.Unix(1_800_000_000, 0).UTC()
)

// edit is the part of a change that removes and adds lines of a zone file.
func edit(t *testing.T, remove, add string) []ZoneChange {
	t.Helper()
	return []ZoneChange{{Apex: apex, Remove: zonetest.Records(t, apex, remove), Add: zonetest.Records(t, apex, add)}}
}

func grant(id string, version int) []*access.Grant {
	return []*access.Grant{{ID: id, Version: version, Domain: apex, Name: apex, Scopes: access.AppScopes(), Created: epoch}}
}

// stamp gives c an id, and a time if it has none.
func stamp(c Change) *Change {
	c.ID = rand.Text()
	if c.Time.IsZero() {
		c.Time = epoch
	}
	return &c
}

func apply(t *testing.T, s *State, changes ...Change) *State {
	t.Helper()
	for i, c := range changes {
		var err error
		if s, err = s.Apply(stamp(c)); err != nil {
			t.Fatalf("change %d: %v", i, err)
		}
	}
	return s
}

func events(s *State) []*Event { return slices.Collect(s.History(apex)) }

func wantRecords(t *testing.T, s *State, text string) {
	t.Helper()
	want := zonetest.Records(t, apex, text)
	count := 0
	for records := range s.Records(apex).Within(apex) {
		for _, r := range records {
			if count++; !slices.ContainsFunc(want, r.Same) {
				t.Errorf("%s should not be there", r.Describe())
			}
		}
	}
	if count != len(want) {
		t.Errorf("got %d records, want %d", count, len(want))
	}
}
