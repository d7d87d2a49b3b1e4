package storage

import (
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/storagetest"
)

// config opens a Store as a Caddy config does.
func config(t *testing.T, b *storagetest.Backend) *Store {
	t.Helper()
	s, err := Open(t.Context(), b, zap.NewNop())
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	return s
}

func TestOverlappingConfigsShareAJournalOnTheOldestHandle(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		old, next := config(t, b), b.Handle()
		write(t, old, "a")
		current := config(t, next)
		oldCalls, newCalls := record(b), record(next)
		write(t, current, "b")
		wantHosts(t, old, "b")
		if calls := newCalls(); len(calls) > 0 {
			t.Errorf("the config that may yet fail got %v", calls)
		}
		check(t, old.Close())
		check(t, old.Close())
		oldCalls()
		write(t, old, "c")
		pass(time.Second)
		wantHosts(t, current, "a", "b", "c")
		if calls := oldCalls(); len(calls) > 0 {
			t.Errorf("the closed handle got %v", calls)
		}
		check(t, current.Close())
		wantUnavailable(t, current.Commit(t.Context(), create("d")))
		wantHosts(t, current, "c")
	})
}

func TestAConfigThatFailsLeavesTheOldOneWorking(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		old := config(t, b)
		check(t, config(t, b.Handle()).Close())
		write(t, old, "a")
	})
}

func TestOtherStoragesGetTheirOwnJournal(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		old := config(t, b)
		write(t, old, "a")
		backup := b.Copy()
		write(t, old, "b")
		restored, empty := config(t, backup), config(t, storagetest.New())
		if !has(restored, "a") || has(restored, "b") || has(empty, "a") {
			t.Error("a journal was shared between storages")
		}
		check(t, old.Close())
		if config(t, backup.Handle()).journal != restored.journal {
			t.Error("the second journal with this id was not shared")
		}
	})
}

func TestSwitchingToACopyThatFellBehindReloads(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		old := config(t, b)
		write(t, old, "a")
		copied := b.Copy()
		current := config(t, copied)
		write(t, old, "b")
		check(t, old.Close())
		write(t, current, "c")
		wantHosts(t, current, "a", "c")
		wantAgreement(t, copied, current)
	})
}

func TestCloseLetsAWriteInFlightFinishAndUnlock(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s := config(t, b)
		time.AfterFunc(time.Second, hold(b, storagetest.Store))
		done := commitLater(t.Context(), s, create("a"))
		synctest.Wait()
		check(t, s.Close())
		if locks := b.Locks(); len(locks) > 0 {
			t.Errorf("locks left: %v", locks)
		}
		check(t, <-done)
	})
}

func TestCloseDoesNotWaitLongForABackEndThatHangs(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		old, current := config(t, b), config(t, b.Handle())
		defer hold(b, storagetest.List)()
		pass(time.Second)
		began := time.Now()
		check(t, old.Close())
		write(t, current, "a")
		if took := time.Since(began); took > closeTimeout {
			t.Errorf("took %s", took)
		}
	})
}

func TestAWriteThatWaitsForALockSurvivesAReload(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		check(t, b.Lock(t.Context(), keys.lock(1, 0)))
		old := config(t, b)
		done := commitLater(t.Context(), old, create("a"))
		pass(time.Second)
		config(t, b.Handle())
		check(t, old.Close())
		breakDown(b)
		check(t, <-done)
	})
}
