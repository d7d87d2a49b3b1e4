package storage

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/storagetest"
)

const (
	// backlogEntries is enough small entries to start a compaction.
	backlogEntries = minBacklog / entryCost
	compactionTime = grace + graceJitter + time.Second
)

// compactTimes writes until n compactions have ended.
func compactTimes(t *testing.T, s *Store, n int) {
	t.Helper()
	for range n {
		fill(t, s, fmt.Sprintf("c%d-", s.State().Records(apex).Len()), backlogEntries)
		pass(compactionTime)
	}
}

func TestCompactionKeepsTwoSnapshotsAndTheJournalFromTheOlder(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s, follower := node(t, b), node(t, b)
		abandoned := keys.part(id{seq: 5}, 0)
		check(t, b.Store(t.Context(), abandoned, frame(nil)))
		compactTimes(t, s, 4)
		pass(snapshotCheckInterval)
		if manifests := b.Keys(keys.manifests()); len(manifests) != 2 || b.Exists(t.Context(), abandoned) {
			t.Errorf("manifests: %v; parts: %v", manifests, b.Keys(keys.allParts()))
		}
		if n := len(b.Keys(keys.journal())); n > backlogEntries+bucketSize {
			t.Errorf("%d entries are left", n)
		}
		wantAgreement(t, b, s, follower)
	})
}

func TestASnapshotEmptiesTheWindow(t *testing.T) {
	var r replica
	for seq := range uint64(10) {
		r.advance(id{seq: seq + 1}, nil)
	}
	last := r.last()
	if r.rebase(manifest{Head: last.id, Trail: last.trail + 1}) {
		t.Error("a snapshot of other entries was accepted")
	}
	if !r.rebase(manifest{Head: last.id, Trail: last.trail}) || len(r.window) > 0 || r.backlog != 0 || r.head() != last.id {
		t.Errorf("left: %+v", r)
	}
}

func TestANodeThatSleptThroughCompactionCatchesUp(t *testing.T) {
	for _, before := range []int{0, 5, bucketSize - 1} {
		t.Run(fmt.Sprint(before), func(t *testing.T) {
			bubble(t, func(t *testing.T, b *storagetest.Backend) {
				cut := b.Handle()
				s, sleeper := node(t, b), node(t, cut)
				fill(t, sleeper, "h", before)
				pass(time.Second)
				breakDown(cut)
				compactTimes(t, s, 2)
				if b.Exists(t.Context(), keys.bucket(0)) {
					t.Fatal("the sleeper's head was not collected")
				}
				cut.Intercept(nil)
				write(t, sleeper, "awake")
				check(t, s.Sync(t.Context()))
				wantHosts(t, s, "awake")
				wantAgreement(t, b, s, sleeper)
			})
		})
	}
}

func TestAnEntryWithinTheGraceGetsIntoTheSnapshot(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s := node(t, b)
		fill(t, s, "h", backlogEntries)
		pass(grace)
		plant(t, b, id{seq: 3}, "late")
		pass(2 * compactionTime)
		if n := len(b.Keys(keys.manifests())); n != 1 {
			t.Errorf("%d snapshots", n)
		}
		wantHosts(t, node(t, b), "late")
		wantAgreement(t, b, s)
	})
}

func TestANodeThatDisagreesWithASnapshotReloads(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		cut := b.Handle()
		s := node(t, b)
		fill(t, s, "h", backlogEntries)
		copied := b.Copy()
		plant(t, b, id{seq: 3}, "late")
		odd := node(t, cut)
		check(t, s.Close())
		breakDown(cut)
		// The snapshot comes from a node that never saw the late entry.
		node(t, copied)
		pass(compactionTime)
		for _, key := range copied.Keys(keys.root) {
			value, err := copied.Load(t.Context(), key)
			check(t, err)
			check(t, b.Store(t.Context(), key, value))
		}
		wantHosts(t, odd, "late")
		cut.Intercept(nil)
		pass(time.Second)
		wantAgreement(t, b, odd)
	})
}

func TestACompactionThatBreaksOffLosesNothing(t *testing.T) {
	for _, fault := range []struct {
		op     storagetest.Op
		prefix string
	}{
		{storagetest.Store, keys.allParts()},
		{storagetest.Store, keys.manifests()},
		{storagetest.Delete, keys.bucket(2) + "/000000000070"},
	} {
		t.Run(fmt.Sprint(fault), func(t *testing.T) {
			bubble(t, func(t *testing.T, b *storagetest.Backend) {
				s := node(t, b)
				compactTimes(t, s, 1)
				on(b, fault.op, func(key string, do func() error) error {
					if strings.HasPrefix(key, fault.prefix) {
						return errInjected
					}
					return do()
				})
				compactTimes(t, s, 1)
				if s.Health().Errors == 0 {
					t.Error("the failure was not counted")
				}
				wantAgreement(t, b, s)
				b.Intercept(nil)
				compactTimes(t, s, 2)
				if b.Exists(t.Context(), keys.bucket(backlogEntries/bucketSize)) {
					t.Error("compaction did not recover")
				}
				wantAgreement(t, b, s)
			})
		})
	}
}

func TestWritesGoOnWhileASnapshotIsWritten(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s := node(t, b)
		fill(t, s, "h", backlogEntries)
		reached, gate := make(chan struct{}), make(chan struct{})
		on(b, storagetest.Store, func(key string, do func() error) error {
			if strings.HasPrefix(key, keys.manifests()) {
				close(reached)
				<-gate
			}
			return do()
		})
		<-reached
		write(t, s, "meanwhile")
		close(gate)
		pass(time.Second)
		wantHosts(t, node(t, b), "h0", "meanwhile")
	})
}

func TestADamagedSnapshotIsNamedAndCanBeDeleted(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s := node(t, b)
		for range 2 {
			compactTimes(t, s, 1)
			manifests, parts := b.Keys(keys.manifests()), b.Keys(keys.allParts())
			newest := manifests[len(manifests)-1]
			for _, key := range []string{newest, parts[len(parts)-1]} {
				damaged := b.Copy()
				check(t, damaged.Store(t.Context(), key, nil))
				wantOpenError(t, damaged, key, "empty")
				check(t, damaged.Delete(t.Context(), newest))
				wantAgreement(t, damaged, s)
			}
		}
	})
}
