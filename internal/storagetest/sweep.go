package storagetest

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

var errFault = errors.New("injected fault")

// A fault is a way for a call to go wrong.
type fault string

const (
	failed       fault = "failed"
	delayed      fault = "delayed"
	failedAfter  fault = "failed after it took effect"
	longestBurst       = 4
	longestDelay       = 70 * time.Second
)

// delays lie on both sides of the timeouts that a caller may have.
var delays = []time.Duration{100 * time.Millisecond, 2 * time.Second, 8 * time.Second, 15 * time.Second, longestDelay}

// A Sweep spoils one call of a run, and at times the next few, which get past retries.
type Sweep struct {
	fault        fault
	first, count int
	delay        time.Duration

	mu    sync.Mutex
	calls int
	ended bool
	hit   string
}

// Intercept is the [Interceptor] that counts calls and spoils them.
func (s *Sweep) Intercept(op Op, key string, do func() error) error {
	if !s.spoils(op, key) {
		return do()
	}
	switch s.fault {
	case delayed:
		time.Sleep(s.delay)
		return do()
	case failedAfter:
		_ = do() // The caller gets the fault in its place.
	}
	return errFault
}

func (s *Sweep) spoils(op Op, key string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ended {
		return false
	}
	if s.calls++; s.calls == s.first {
		s.hit = fmt.Sprint(op, " ", key)
	}
	return s.calls >= s.first && s.calls < s.first+s.count
}

// Settle ends the faults, and waits until the delayed calls have been made.
func (s *Sweep) Settle() {
	s.mu.Lock()
	s.ended = true
	hit := s.hit
	s.mu.Unlock()
	if hit != "" && s.fault == delayed {
		time.Sleep(s.delay)
	}
	synctest.Wait()
}

// EachCall runs scenario on fake time, once for each of its calls and each way
// to spoil it. The seed picks the delays, and how many calls in a row fail.
func EachCall(t *testing.T, seed uint64, scenario func(*testing.T, *Sweep)) {
	t.Helper()
	random := rand.New(rand.NewPCG(seed, 0))
	for _, f := range []fault{failed, delayed, failedAfter} {
		for n := 1; ; n++ {
			s := &Sweep{fault: f, first: n, count: 1, delay: delays[random.IntN(len(delays))]}
			if f != delayed {
				s.count += random.IntN(longestBurst)
			}
			synctest.Test(t, func(t *testing.T) {
				t.Cleanup(func() {
					if s.Settle(); t.Failed() {
						t.Logf("seed %d: call %d (%s) %s; %d in a row, delay %s", seed, n, s.hit, f, s.count, s.delay)
					}
				})
				scenario(t, s)
			})
			if s.hit == "" {
				t.Logf("%s: %d calls", f, n-1)
				break
			}
		}
	}
}
