package storage

import (
	"flag"
	"fmt"
	"runtime"
	"sync"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/storagetest"
)

var churn = flag.Int("changes", 70_000, "how many changes to make to the same few records")

// toggle creates a host, or removes it if it exists.
func toggle(host string) Plan {
	return func(s *state.State) (*state.Change, error) {
		if len(s.Records(apex).At(hostName(host))) > 0 {
			return remove(host)(s)
		}
		return create(host)(s)
	}
}

// footprint returns the bytes in storage, and the others that are in use on the heap.
func footprint(t *testing.T, b *storagetest.Backend) (stored, heap int64) {
	t.Helper()
	for _, key := range b.Keys("") {
		info, err := b.Stat(t.Context(), key)
		check(t, err)
		stored += info.Size
	}
	runtime.GC()
	runtime.GC() // The second one empties the pools.
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stored, int64(stats.HeapAlloc) - stored
}

func TestMemoryAndStorageStayFlatUnderChangesToTheSameRecords(t *testing.T) {
	// A lap fills the history and is followed by a compaction.
	const lap, warmUp, writers = state.HistoryEvents, 3, 8
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s := node(t, b)
		var firstStored, firstHeap int64
		for n := 1; n <= *churn/lap; n++ {
			var wg sync.WaitGroup
			for w := range writers {
				wg.Go(func() {
					for range lap / writers {
						check(t, s.Commit(t.Context(), toggle(fmt.Sprint("h", w))))
					}
				})
			}
			wg.Wait()
			pass(compactionTime)
			stored, heap := footprint(t, b)
			t.Logf("%d changes: %d KiB stored, %d KiB of heap", n*lap, stored>>10, heap>>10)
			if n <= warmUp {
				firstStored, firstHeap = max(firstStored, stored), max(firstHeap, heap)
			} else if stored > firstStored*3/2 || heap > firstHeap*3/2 {
				t.Fatalf("that has grown from %d KiB and %d KiB", firstStored>>10, firstHeap>>10)
			}
		}
	})
}
