package state

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// randomChange draws from few names and ids, so that many changes contradict.
func randomChange(t *testing.T, random *rand.Rand, step int) *Change {
	t.Helper()
	c := Change{Time: epoch.Add(time.Duration(step) * 12 * time.Hour), Actor: Actor{User: "alice"}}
	id := fmt.Sprint("id", random.IntN(5))
	data := []string{"A 192.0.2.1", "A 192.0.2.2", "CNAME example.net.", `TXT "\255\000<" "é"`}[random.IntN(4)]
	line := fmt.Sprintf("h%d.d%d %d %s", random.IntN(4), random.IntN(3), 1+random.IntN(2), data)
	switch random.IntN(9) {
	case 0:
		c.Grants = grant(id, 1+random.IntN(2))
	case 1:
		c.Revoke = []string{id}
	case 2:
		c.Secrets = []*access.Secret{{Hash: access.Hash(id), Kind: access.KindToken, Grant: id, Expires: c.Time}}
	case 3:
		c.Spend = []access.Hash{access.Hash(id)}
	case 4:
		c.Zones = []ZoneChange{{Apex: apex.Parent(), Config: &ZoneConfig{Fingerprint: id, Serial: random.Uint32()}}}
	case 5:
		c.Zones, c.Actor.Grant = edit(t, line, ""), id
	default:
		c.Zones = edit(t, "", line)
		c.Zones[0].Add[0].Source, c.Zones[0].Add[0].Expires = &zone.Source{Grant: id, User: "alice"}, random.Int64N(2)
	}
	return stamp(c)
}

// describe lists all that a state shows, in a fixed order.
func describe(t *testing.T, s *State) []string {
	t.Helper()
	var lines []string
	note := func(values ...any) {
		line, err := json.Marshal(values)
		if err != nil {
			t.Fatal(err)
		}
		lines = append(lines, string(line))
	}
	note(maps.Collect(s.Grants()), maps.Collect(s.Secrets()))
	for apex := range s.zones.All() {
		note(apex, s.Serial(apex), s.Fingerprint(apex), slices.Collect(s.History(apex)))
		for records := range s.Records(apex).Within(apex) {
			for i, r := range records {
				note(i, r.Describe(), r.TTL, r.Expires, r.Source)
			}
		}
	}
	for _, r := range s.Expired(1) {
		note("expired", r.Describe())
	}
	slices.Sort(lines)
	return lines
}

func restore(t *testing.T, s *State) *State {
	t.Helper()
	restored, err := Restore(s.Parts(func() {}))
	if err != nil {
		t.Fatal(err)
	}
	return restored
}

func TestANodeThatReadsSnapshotsAndEntriesAgreesWithTheWriter(t *testing.T) {
	for seed := range uint64(5) {
		random, writer, reader := rand.New(rand.NewPCG(seed, 0)), Empty(), Empty()
		for step := range 400 {
			c := randomChange(t, random, step)
			entry, encodeErr := Encode([]*Change{c})
			decoded, decodeErr := Decode(entry)
			if err := errors.Join(encodeErr, decodeErr); err != nil {
				t.Fatal(err)
			}
			writer, reader = writer.Replay(c), reader.Replay(decoded[0])
			if step%50 == 0 {
				reader = restore(t, reader)
			}
		}
		if got, want := describe(t, reader), describe(t, writer); !slices.Equal(got, want) {
			t.Errorf("seed %d:\n got %s\nwant %s", seed, got, want)
		}
	}
}

func TestALargeStateIsSplitIntoPartsAndComesBackWhole(t *testing.T) {
	s := apply(t, Empty(), texts(t, "a", EventRecords+1, 500), Change{Grants: grant("g", 1)})
	parts := 0
	for part, err := range s.Parts(func() {}) {
		if parts++; err != nil || len(part) > partSize*3/2 {
			t.Fatalf("part %d: %d bytes, %v", parts, len(part), err)
		}
	}
	if parts < 3 || !slices.Equal(describe(t, restore(t, s)), describe(t, s)) {
		t.Errorf("the state differs after a snapshot of %d parts, or there are under 3", parts)
	}
}

func TestFieldsOfANewerReleaseAreRefused(t *testing.T) {
	if _, err := Decode([]byte(`[{"id":"a","novelty":1}]`)); err == nil {
		t.Error("an entry was read without its unknown field")
	}
	part := func(yield func([]byte, error) bool) { yield([]byte(`{"grants":[{"id":"g","novelty":1}]}`), nil) }
	if _, err := Restore(part); err == nil {
		t.Error("a snapshot was read without its unknown field")
	}
}

func TestAPartHoldsExactlyOneObject(t *testing.T) {
	for text, valid := range map[string]bool{"{}": true, " {}\n": true, "": false, "{": false, "{}{}": false, "{}]": false, "{}1": false} {
		parts := func(yield func([]byte, error) bool) { _ = yield([]byte(text), nil) && yield([]byte("{}"), nil) }
		if _, err := Restore(parts); (err == nil) != valid {
			t.Errorf("%q: got the error %v, want valid: %t", text, err, valid)
		}
	}
}
