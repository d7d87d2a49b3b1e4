package storage

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/storagetest"
)

var faultSeed = flag.Uint64("seed", 1, "the seed of the faults")

// compactNow compacts without waiting for a backlog or the grace.
func compactNow(t *testing.T, h *handle) error {
	checkpoint, err := load(t.Context(), h)
	if err != nil {
		return err
	}
	return compact(t.Context(), h, &checkpoint)
}

// compactedTwice returns a store in which the next compaction has a snapshot,
// its parts and a bucket to delete, and the second write begins a new bucket.
func compactedTwice(t *testing.T) (prepared *storagetest.Backend) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s, h := node(t, b), newHandle(t.Context(), b, zap.NewNop())
		defer h.close()
		for round, n := range []int{bucketSize - 4, bucketSize} {
			fill(t, s, fmt.Sprintf("r%d-", round), n)
			check(t, compactNow(t, h))
		}
		fill(t, s, "tail", 2)
		prepared = b.Copy()
	})
	return prepared
}

func TestAFaultAtAnyCallOfStartWriteOrCompactionLosesNothing(t *testing.T) {
	prepared := compactedTwice(t)
	storagetest.EachCall(t, *faultSeed, func(t *testing.T, faults *storagetest.Sweep) {
		b, batches := prepared.Copy(), map[string]bool{}
		faulty := b.Handle()
		faulty.Intercept(faults.Intercept)
		s, err := open(t.Context(), faulty, zap.NewNop(), start)
		if err != nil {
			wantUnavailable(t, err)
			s = node(t, b)
		}
		defer s.Close()
		h := newHandle(t.Context(), faulty, zap.NewNop())
		defer h.close()
		for _, name := range []string{"first", "second", "third"} {
			if name == "third" {
				_ = compactNow(t, h) // It may fail, but not do harm.
			}
			err := s.Commit(t.Context(), createBatch(name))
			if batches[name] = err == nil; err != nil {
				wantUnavailable(t, err)
			}
		}
		faults.Settle()
		check(t, s.Commit(t.Context(), createBatch("afterwards")))
		batches["afterwards"] = true
		pass(2 * snapshotCheckInterval)
		wantWholeBatches(t, s, batches)
		wantHosts(t, s, "r0-0", "r1-0", "tail1")
		wantAgreement(t, b, s)
		check(t, compactNow(t, h))
		pass(time.Second)
		wantAgreement(t, b, s)
	})
}
