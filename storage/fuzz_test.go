package storage

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
)

func FuzzFrameShowsAnyDamage(f *testing.F) {
	f.Add([]byte("[]\n"), uint(9), byte(3))
	f.Add(frame([]byte("x")), uint(20), byte(1))
	f.Fuzz(func(t *testing.T, data []byte, at uint, flip byte) {
		if payload, err := unframe(data); err == nil && !bytes.Equal(frame(payload), data) {
			t.Errorf("%q is taken for the frame of %q", data, payload)
		}
		value := frame(data)
		if payload, err := unframe(value); err != nil || !bytes.Equal(payload, data) {
			t.Errorf("%q comes back as %q, %v", data, payload, err)
		}
		value[at%uint(len(value))] ^= flip
		if _, err := unframe(value); (err == nil) != (flip == 0) {
			t.Errorf("with byte %d flipped by %#x, %q gives %v", at, flip, value, err)
		}
	})
}

// addFixture seeds f with the payloads in a folder of the fixture.
func addFixture(f *testing.F, folder string) {
	paths, _ := filepath.Glob(filepath.Join(fixtureDir, "namedrop", folder, "*", "*"))
	if len(paths) == 0 {
		f.Fatalf("the fixture has no %s", folder)
	}
	for _, path := range paths {
		value, _ := os.ReadFile(path)
		payload, err := unframe(value)
		if err != nil {
			f.Fatal(path, err)
		}
		f.Add(payload)
	}
}

func FuzzEntryIsRefusedOrReplayedAndStoredAgain(f *testing.F) {
	addFixture(f, "journal")
	for _, seed := range []string{`[null]`, `[{"grants":[null]}]`, `[{"secrets":[null]}]`, `[{"keys":[null]}]`, `[{"zones":[{}]}]`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		changes, err := state.Decode(payload)
		if err != nil {
			return
		}
		s := state.Empty()
		for _, change := range changes {
			s = s.Replay(change)
		}
		checkSnapshot(t, s)
	})
}

func FuzzPartIsRefusedOrStoredAgain(f *testing.F) {
	addFixture(f, "parts")
	for _, field := range []string{"zones", "grants", "secrets", "keys", "claims"} {
		f.Add([]byte(`{"` + field + `":[null]}`))
	}
	f.Add([]byte(`{"zones":[{"apex":"example.com","history":[null]}]}`))
	f.Fuzz(func(t *testing.T, payload []byte) {
		if s, err := state.Restore(func(yield func([]byte, error) bool) { yield(payload, nil) }); err == nil {
			checkSnapshot(t, s)
		}
	})
}

// checkSnapshot wants a snapshot of s to load, and to give the same again.
func checkSnapshot(t *testing.T, s *state.State) {
	t.Helper()
	restored, err := state.Restore(s.Parts(func() {}))
	if err != nil {
		t.Fatalf("a snapshot of the state does not load: %v", err)
	}
	if want, got := snapshotBytes(t, s), snapshotBytes(t, restored); !bytes.Equal(got, want) {
		t.Error("the restored state differs")
	}
}

// snapshotBytes sorts the bytes, since maps have no order.
func snapshotBytes(t *testing.T, s *state.State) (all []byte) {
	t.Helper()
	for part, err := range s.Parts(func() {}) {
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, part...)
	}
	slices.Sort(all)
	return all
}
