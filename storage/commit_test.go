package storage

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/storagetest"
)

// record returns a function that gives the calls made since it was last called.
func record(b *storagetest.Backend) func() []storagetest.Op {
	var mu sync.Mutex
	var calls []storagetest.Op
	b.Intercept(func(op storagetest.Op, _ string, do func() error) error {
		mu.Lock()
		calls = append(calls, op)
		mu.Unlock()
		return do()
	})
	return func() []storagetest.Op {
		synctest.Wait()
		mu.Lock()
		defer mu.Unlock()
		seen := calls
		calls = nil
		return seen
	}
}

func TestAWriteIsFourCallsAndARefusalOne(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s := node(t, b)
		write(t, s, "first")
		synctest.Wait()
		calls := record(b)
		write(t, s, "second")
		if got := fmt.Sprint(calls()); got != "[Lock List Store Unlock]" {
			t.Errorf("a write made the calls %s", got)
		}
		if err := s.Commit(t.Context(), create("second")); !errors.Is(err, errTaken) || errors.Is(err, ErrUnavailable) {
			t.Errorf("got %v, want the plan's error", err)
		}
		check(t, s.Commit(t.Context(), func(*state.State) (*state.Change, error) { return nil, nil }))
		if got := fmt.Sprint(calls()); got != "[List List]" {
			t.Errorf("a refusal and a no-op made the calls %s", got)
		}
	})
}

func TestWaitingCommitsShareAnEntryAndFailAlone(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s := node(t, b)
		release := hold(b, storagetest.Store)
		left, leave := context.WithCancel(t.Context())
		queue := func(ctx context.Context, plan Plan) <-chan error {
			defer synctest.Wait()
			return commitLater(ctx, s, plan)
		}
		good := []<-chan error{queue(t.Context(), create("first")), queue(t.Context(), create("a"))}
		bad := map[string]<-chan error{
			"is taken":     queue(t.Context(), create("a")),
			"had been":     queue(t.Context(), remove("absent")),
			"panic: oh no": queue(t.Context(), func(*state.State) (*state.Change, error) { panic("oh no") }),
			"canceled":     queue(left, create("gone")),
		}
		good = append(good, queue(t.Context(), create("b")))
		leave()
		synctest.Wait()
		if has(s, "first") {
			t.Error("a change was served before it was stored")
		}
		release()
		for _, done := range good {
			check(t, <-done)
		}
		for want, done := range bad {
			if err := <-done; err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want an error with %q", err, want)
			}
		}
		wantHosts(t, s, "first", "a", "b")
		if entries := b.Keys(keys.journal()); len(entries) != 2 || has(s, "gone") {
			t.Errorf("entries: %v; gone was written: %t", entries, has(s, "gone"))
		}
		wantAgreement(t, b, s)
	})
}

func TestChangedClosesOnlyForANewState(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s := node(t, b)
		changed := s.Changed()
		select {
		case <-changed:
			t.Fatal("closed while idle")
		case <-time.After(time.Minute):
		}
		write(t, node(t, b), "a")
		select {
		case <-changed:
			wantHosts(t, s, "a")
		case <-time.After(2 * PollInterval):
			t.Fatal("not closed after another node's write")
		}
	})
}

func TestConcurrentSyncsShareALook(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s, other := node(t, b), node(t, b.Handle())
		write(t, other, "a")
		check(t, s.Sync(t.Context()))
		wantHosts(t, s, "a")
		var lists atomic.Int32
		on(b, storagetest.List, func(_ string, do func() error) error {
			lists.Add(1)
			<-time.After(time.Millisecond)
			return do()
		})
		var wg sync.WaitGroup
		for range 100 {
			wg.Go(func() { check(t, s.Sync(t.Context())) })
		}
		wg.Wait()
		if n := lists.Load(); n > 2 {
			t.Errorf("100 syncs made %d listings", n)
		}
	})
}

func TestAFailedStoreThatTookEffectIsASuccess(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s := node(t, b)
		on(b, storagetest.Store, func(_ string, do func() error) error { return errors.Join(do(), errInjected) })
		write(t, s, "a")
		wantHosts(t, s, "a")
		wantAgreement(t, b, s)
	})
}

func TestAFailingBackEndIsRefusedAtOnceAndRecovers(t *testing.T) {
	for _, op := range []storagetest.Op{storagetest.Lock, storagetest.List, storagetest.Store} {
		t.Run(string(op), func(t *testing.T) {
			bubble(t, func(t *testing.T, b *storagetest.Backend) {
				s := node(t, b)
				write(t, s, "before")
				on(b, op, func(string, func() error) error { return errInjected })
				for range 3 {
					began := time.Now()
					wantUnavailable(t, s.Commit(t.Context(), create("a")))
					if took := time.Since(began); took > 0 || has(s, "a") || s.Health().Errors == 0 {
						t.Errorf("took %s; served: %t; health: %+v", took, has(s, "a"), s.Health())
					}
					pass(10 * time.Second)
				}
				b.Intercept(nil)
				write(t, s, "a")
				wantHosts(t, s, "before", "a")
				if last := s.Health().LastSync; !last.Equal(time.Now()) {
					t.Errorf("the last sync was at %s", last)
				}
			})
		})
	}
}

func TestAHangingBackEndIsRefusedInTimeAndRecovers(t *testing.T) {
	for _, op := range []storagetest.Op{storagetest.Lock, storagetest.List, storagetest.Store} {
		t.Run(string(op), func(t *testing.T) {
			bubble(t, func(t *testing.T, b *storagetest.Backend) {
				s := node(t, b)
				release := hold(b, op)
				for i := range 3 {
					began := time.Now()
					wantUnavailable(t, s.Commit(t.Context(), create(fmt.Sprint("h", i))))
					if took := time.Since(began); took > 14*time.Second {
						t.Errorf("took %s", took)
					}
				}
				b.Intercept(nil) // The calls that hang stay so.
				write(t, s, "a")
				release()
				pass(time.Second)
				wantHosts(t, s, "a")
				wantAgreement(t, b, s)
			})
		})
	}
}

func TestCallsThatHangDoNotPileUpForEver(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s := node(t, b)
		var calls atomic.Int32
		gate := make(chan struct{})
		on(b, storagetest.List, func(_ string, do func() error) error {
			calls.Add(1)
			<-gate
			return do()
		})
		pass((maxCalls + 20) * (callTimeout + PollInterval))
		if n := calls.Load(); n != maxCalls {
			t.Errorf("%d calls hang", n)
		}
		close(gate)
		synctest.Wait()
		write(t, s, "a")
	})
}

func TestTimeInThePlanDoesNotCount(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		check(t, node(t, b).Commit(t.Context(), func(s *state.State) (*state.Change, error) {
			<-time.After(time.Minute)
			return create("a")(s)
		}))
	})
}

func TestCommitNeverReturnsWhileItsPlanRuns(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		ctx, cancel := context.WithCancel(t.Context())
		finished := false
		_ = node(t, b).Commit(ctx, func(*state.State) (*state.Change, error) {
			cancel()
			<-time.After(time.Second)
			finished = true
			return nil, nil
		})
		if !finished {
			t.Error("the plan was still running")
		}
	})
}

func TestAnIdlePollCostsTheSameAtAnySize(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s, calls := node(t, b), record(b)
		idle := func() []storagetest.Op {
			pass(snapshotCheckInterval)
			calls()
			pass(snapshotCheckInterval)
			return calls()
		}
		fill(t, s, "a", 2*bucketSize)
		small := idle()
		fill(t, s, "b", 20*bucketSize)
		if large := idle(); !slices.Equal(small, large) || slices.Contains(large, storagetest.Load) {
			t.Errorf("small: %v\nlarge: %v", small, large)
		}
	})
}
