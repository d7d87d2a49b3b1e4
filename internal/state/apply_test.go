package state

import (
	"maps"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
)

const (
	home  = "home A 192.0.2.1"
	moved = "home A 192.0.2.2"
	other = "other A 192.0.2.3"
)

func TestApplyLeavesTheOldStateAsItWas(t *testing.T) {
	old := apply(t, Empty(), Change{Zones: edit(t, "", home), Grants: grant("g", 1)})
	later := epoch.Add(time.Hour)
	next := apply(t, old, Change{Time: later, Actor: Actor{Grant: "g"}, Zones: edit(t, home, moved)})

	wantRecords(t, old, home)
	wantRecords(t, next, moved)
	if before, after := old.Grant("g").LastUsed, next.Grant("g").LastUsed; !before.IsZero() || !after.Equal(later) {
		t.Errorf("the grant's last use went from %v to %v", before, after)
	}
	if len(events(old)) != 2 || len(events(next)) != 3 {
		t.Errorf("the history went from %d to %d events, want 2 to 3", len(events(old)), len(events(next)))
	}
}

func TestAContradictingChangeIsLostWholeAndStaysInTheHistory(t *testing.T) {
	s := apply(t, Empty(), Change{Zones: edit(t, "", home), Grants: grant("g", 1)})
	for reason, c := range map[string]Change{
		"had been changed or removed":  {Zones: edit(t, moved, other)},
		"CNAME":                        {Zones: edit(t, "", other+"\nhome CNAME example.net.")},
		"the grant had been revoked":   {Zones: edit(t, "", other), Actor: Actor{Grant: "gone"}},
		"the secret had been used":     {Zones: edit(t, "", other), Spend: []access.Hash{"gone"}},
		"grant g had been changed":     {Zones: edit(t, "", other), Grants: grant("g", 1)},
		"grant gone had been changed ": {Zones: edit(t, "", other), Grants: grant("gone", 2)},
	} {
		t.Run(reason, func(t *testing.T) {
			c.Secrets = []*access.Secret{{Hash: "new"}}
			c := stamp(c)
			next := s.Replay(c)
			wantRecords(t, next, home)
			if got := events(next)[0].Lost; !next.Lost(c) || !strings.Contains(got, reason) {
				t.Errorf("lost: %t, because %q", next.Lost(c), got)
			}
			if next.Secret("new") != nil || next.Grant("gone") != nil {
				t.Error("a part of the change took effect")
			}
			if next.Serial(apex) != s.Serial(apex)+1 {
				t.Error("the serial is behind that of a node that served the change")
			}
		})
	}
}

func TestOfTwoSignInsByOneLinkTheSecondIsLost(t *testing.T) {
	signIn := func(hash access.Hash) *Change {
		return stamp(Change{Spend: []access.Hash{"link"}, Secrets: []*access.Secret{{Hash: hash}}})
	}
	first, second := signIn("first"), signIn("second")
	s := apply(t, Empty(), Change{Secrets: []*access.Secret{{Hash: "link"}}}).Replay(first).Replay(second)
	if s.Lost(first) || !s.Lost(second) || len(maps.Collect(s.Secrets())) != 1 {
		t.Errorf("lost: %t and %t; secrets: %v", s.Lost(first), s.Lost(second), maps.Collect(s.Secrets()))
	}
}

func TestARevocationIsNotLostOverWhatHasGone(t *testing.T) {
	s := apply(t, Empty(),
		Change{Zones: edit(t, "", home), Grants: grant("g", 1)},
		Change{Zones: edit(t, other+"\n"+home, ""), Revoke: []string{"g", "gone"}, Forget: []access.Hash{"gone"}})
	wantRecords(t, s, "")
	if s.Grant("g") != nil || events(s)[0].RemovedCount != 1 {
		t.Errorf("grant %v, last event %+v", s.Grant("g"), events(s)[0])
	}
}

func TestTheSerialStartsAtTheTimeAndOnlyMovesOn(t *testing.T) {
	configure := func(serial uint32) []ZoneChange {
		return []ZoneChange{{Apex: apex, Config: &ZoneConfig{Fingerprint: "f", Serial: serial}}}
	}
	s, start := Empty(), uint32(epoch.Unix())
	for i, step := range []struct {
		zones []ZoneChange
		want  uint32
	}{
		{edit(t, "", home), start},
		{edit(t, home, moved), start + 1},
		{edit(t, moved, moved), start + 1},
		{edit(t, moved, "home 60 A 192.0.2.2"), start + 2},
		{configure(start - 100), start + 3},
		{configure(3_000_000_000), 3_000_000_000},
		{configure(math.MaxUint32), math.MaxUint32},
		{edit(t, "", other), 1},
	} {
		if s = apply(t, s, Change{Zones: step.zones}); s.Serial(apex) != step.want {
			t.Fatalf("step %d: got %d, want %d", i, s.Serial(apex), step.want)
		}
	}
}

func TestARenewedRecordOutlivesItsFirstExpiry(t *testing.T) {
	const challenge = `_acme-challenge TXT "x"`
	add, renew, sweep := edit(t, "", challenge), edit(t, challenge, challenge), edit(t, challenge, "")
	add[0].Add[0].Expires, renew[0].Remove[0].Expires, sweep[0].Remove[0].Expires = 100, 100, 100
	renew[0].Add[0].Expires = 200
	s := apply(t, Empty(), Change{Zones: add}, Change{Zones: renew}).Replay(stamp(Change{Zones: sweep}))

	wantRecords(t, s, challenge)
	for now, want := range map[int64]int{199: 0, 200: 1} {
		if got := len(maps.Collect(s.Expired(now))); got != want {
			t.Errorf("at %d, %d records have expired, want %d", now, got, want)
		}
	}
}
