package storage

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/storagetest"
)

// slowNode is a node whose every call takes latency.
func slowNode(t *testing.T, b *storagetest.Backend, latency time.Duration) *Store {
	h := b.Handle()
	s := node(t, h)
	h.Intercept(func(_ storagetest.Op, _ string, do func() error) error {
		<-time.After(latency)
		return do()
	})
	t.Cleanup(func() { h.Intercept(nil) })
	return s
}

func TestPlansSeeWhatAnotherNodeJustWrote(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		one, two := node(t, b), node(t, b)
		write(t, one, "a")
		if err := two.Commit(t.Context(), create("a")); !errors.Is(err, errTaken) {
			t.Errorf("a write on an old state: got %v", err)
		}
		check(t, one.Commit(t.Context(), remove("a")))
		write(t, two, "a") // Its own state would refuse this.
	})
}

func TestOneOfManyNodesWinsAName(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		nodes := []*Store{node(t, b), node(t, b), node(t, b)}
		var wins atomic.Int32
		var wg sync.WaitGroup
		for _, s := range nodes {
			wg.Go(func() {
				for i := range 100 {
					if err := s.Commit(t.Context(), create(fmt.Sprint("h", i))); err == nil {
						wins.Add(1)
					} else if !errors.Is(err, errTaken) {
						t.Error(err)
					}
				}
			})
		}
		wg.Wait()
		pass(time.Second)
		if wins.Load() != 100 || len(b.Locks()) > 0 {
			t.Errorf("%d wins for 100 names; locks left: %v", wins.Load(), b.Locks())
		}
		wantAgreement(t, b, nodes...)
	})
}

func TestBusyNodesStarveNobody(t *testing.T) {
	const ms = time.Millisecond
	for _, latencies := range [][]time.Duration{{ms / 5, ms / 5}, {ms, ms, ms}, {ms, ms, 3 * ms}, {20 * ms, 20 * ms, 20 * ms}} {
		t.Run(fmt.Sprint(latencies), func(t *testing.T) {
			bubble(t, func(t *testing.T, b *storagetest.Backend) {
				end, limit := time.Now().Add(2000*latencies[0]), 500*latencies[0]
				var wg sync.WaitGroup
				for n, latency := range latencies {
					s := slowNode(t, b, latency)
					wg.Go(func() {
						for i := 0; time.Now().Before(end); i++ {
							began := time.Now()
							err := s.Commit(t.Context(), create(fmt.Sprintf("n%d-%d", n, i)))
							if took := time.Since(began); err != nil || took > limit {
								t.Errorf("node %d, write %d took %s: %v", n, i, took, err)
							}
						}
					})
				}
				wg.Wait()
				pass(time.Second)
			})
		})
	}
}

func TestWritesGetPastADeadLockHolder(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		check(t, b.Lock(t.Context(), keys.lock(1, 0)))
		began := time.Now()
		one, two := node(t, b), node(t, b)
		first, second := commitLater(t.Context(), one, create("a")), commitLater(t.Context(), two, create("b"))
		synctest.Wait()
		check(t, one.Sync(t.Context()))
		if took := time.Since(began); took > 0 {
			t.Errorf("opening and syncing waited for %s", took)
		}
		check(t, errors.Join(<-first, <-second))
		if took := time.Since(began); took < lockPatience || took > lockPatience+time.Second {
			t.Errorf("the writes took %s", took)
		}
	})
}

func TestImpatientCallersGetPastADeadLockHolder(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		check(t, b.Lock(t.Context(), keys.lock(1, 0)))
		s := node(t, b)
		for i := range 3 {
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
			wantUnavailable(t, s.Commit(ctx, create(fmt.Sprint("h", i))))
			cancel()
			pass(time.Second / 2)
		}
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
		defer cancel()
		check(t, s.Commit(ctx, create("a")))
		if n := s.State().Records(apex).Len(); n != 1 {
			t.Errorf("%d records: refused calls were written", n)
		}
	})
}

func TestWritesGetPastALockThatAlwaysFails(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s := node(t, b)
		on(b, storagetest.Lock, func(name string, do func() error) error {
			if name == keys.lock(1, 0) {
				return errInjected
			}
			return do()
		})
		wantUnavailable(t, s.Commit(t.Context(), create("a")))
		pass(lockPatience)
		write(t, s, "a")
	})
}

func TestNodesConvergeWhenLocksDoNotExclude(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		write(t, node(t, b), "a")
		gate := make(chan struct{})
		b.Intercept(func(op storagetest.Op, key string, do func() error) error {
			if op == storagetest.Store {
				<-gate
			}
			return neverExclude(op, key, do)
		})
		one, two := node(t, b), node(t, b)
		first, second := commitLater(t.Context(), one, remove("a")), commitLater(t.Context(), two, remove("a"))
		synctest.Wait()
		close(gate)
		check(t, errors.Join(<-first, <-second))
		pass(PollInterval)
		wantAgreement(t, b, one, two)
		if events := history(one); len(events) != 3 || !strings.Contains(events[0], "had been") {
			t.Errorf("the history does not end in the lost change: %q", events)
		}
	})
}

func TestASlowWriteThatLostIsNotAcknowledged(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s := node(t, b)
		write(t, s, "a")
		release := hold(b, storagetest.Store)
		done := commitLater(t.Context(), s, remove("a"))
		pass(lockPatience)
		rival, err := remove("a")(nil)
		check(t, err)
		plantChange(t, b.Handle(), id{seq: 2}, rival)
		release()
		err = <-done
		wantUnavailable(t, err)
		if !errors.Is(err, errLost) {
			t.Errorf("got %v", err)
		}
	})
}

func TestALateEntryIsReplayedInItsPlace(t *testing.T) {
	for _, seq := range []uint64{1, bucketSize - 1, 2 * bucketSize, 100} {
		t.Run(fmt.Sprint(seq), func(t *testing.T) {
			bubble(t, func(t *testing.T, b *storagetest.Backend) {
				s := node(t, b)
				fill(t, s, "h", 100)
				pass(time.Second)
				plant(t, b, id{seq: seq}, "late")
				pass(time.Second)
				wantHosts(t, s, "late")
				wantAgreement(t, b, s)
			})
		})
	}
}

// faults fails, delays, or fails after applying one call in ten.
func faults(seed uint64) storagetest.Interceptor {
	var mu sync.Mutex
	random := rand.New(rand.NewPCG(seed, 0))
	return func(op storagetest.Op, _ string, do func() error) error {
		mu.Lock()
		roll, delay := random.IntN(30), time.Duration(random.IntN(12_000))*time.Millisecond
		mu.Unlock()
		switch {
		case roll == 0:
			return errInjected
		case roll == 1:
			<-time.After(delay)
		case roll == 2 && op != storagetest.Lock:
			_ = do()
			return errInjected
		}
		return do()
	}
}

func TestNothingAcknowledgedIsLostUnderRandomFaults(t *testing.T) {
	for seed := range uint64(10) {
		bubble(t, func(t *testing.T, b *storagetest.Backend) {
			var nodes []*Store
			var wg sync.WaitGroup
			acknowledged := make([][]string, 3)
			for n := range acknowledged {
				h := b.Handle()
				s := node(t, h)
				nodes = append(nodes, s)
				h.Intercept(faults(seed*3 + uint64(n)))
				wg.Go(func() {
					defer h.Intercept(nil)
					for i := range 60 {
						if host := fmt.Sprintf("n%d-%d", n, i); s.Commit(t.Context(), create(host)) == nil {
							acknowledged[n] = append(acknowledged[n], host)
						}
					}
				})
			}
			wg.Wait()
			pass(30 * time.Second)
			for n, hosts := range acknowledged {
				if len(hosts) == 0 {
					t.Errorf("seed %d: node %d wrote nothing", seed, n)
				}
				wantHosts(t, nodes[0], hosts...)
			}
			wantAgreement(t, b, nodes...)
		})
	}
}

func TestALongLoadOutlastsOccasionalReadErrors(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		fill(t, node(t, b), "h", 50)
		flaky := b.Handle()
		var calls atomic.Int32
		flaky.Intercept(func(_ storagetest.Op, _ string, do func() error) error {
			if calls.Add(1)%3 == 0 {
				return errInjected
			}
			return do()
		})
		wantAgreement(t, b, node(t, flaky))
	})
}
