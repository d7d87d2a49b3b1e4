package storage

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/caddyserver/certmagic"
)

func TestThreeNodesOnFileStorageKeepEveryWrite(t *testing.T) {
	folder := &certmagic.FileStorage{Path: t.TempDir()}
	nodes := []*Store{node(t, folder), node(t, folder), node(t, folder)}
	const writers, each = 12, 25
	var wg sync.WaitGroup
	for w := range writers {
		wg.Go(func() { fill(t, nodes[w%len(nodes)], fmt.Sprintf("w%d-", w), each) })
	}
	wg.Wait()
	for _, s := range nodes {
		check(t, s.Sync(t.Context()))
		check(t, s.Close())
		if n, health := s.State().Records(apex).Len(), s.Health(); n != writers*each || health.Errors > 0 {
			t.Errorf("%d records, want %d; health: %+v", n, writers*each, health)
		}
	}
	wantAgreement(t, folder, nodes...)
}

func TestCompactionOnFileStorageRemovesFolders(t *testing.T) {
	folder := &certmagic.FileStorage{Path: t.TempDir()}
	s, h := node(t, folder), newHandle(t.Context(), folder, nil)
	defer h.close()
	for round := range 3 {
		fill(t, s, fmt.Sprintf("r%d-", round), bucketSize)
		checkpoint, err := load(t.Context(), h)
		check(t, err)
		check(t, compact(t.Context(), h, &checkpoint))
	}
	buckets, err := h.listBuckets(t.Context())
	check(t, err)
	parts, err := h.list(t.Context(), keys.allParts())
	check(t, err)
	if fmt.Sprint(buckets) != "[2 3]" || len(parts) != keptSnapshots {
		t.Errorf("buckets: %v; parts: %v", buckets, parts)
	}
	wantAgreement(t, folder, s)
}

// BenchmarkBareFileStorage is what any durable write under a lock costs.
func BenchmarkBareFileStorage(b *testing.B) {
	folder, value := &certmagic.FileStorage{Path: b.TempDir()}, make([]byte, 200)
	for seq := uint64(1); b.Loop(); seq++ {
		check(b, folder.Lock(b.Context(), keys.lock(seq, 0)))
		check(b, folder.Store(b.Context(), keys.entry(id{seq: seq}), value))
		check(b, folder.Unlock(b.Context(), keys.lock(seq, 0)))
	}
}

func BenchmarkCommitOnFileStorage(b *testing.B) {
	for _, load := range []struct{ nodes, writers int }{{1, 1}, {1, 32}, {3, 3}} {
		b.Run(fmt.Sprintf("nodes=%d/writers=%d", load.nodes, load.writers), func(b *testing.B) {
			folder := &certmagic.FileStorage{Path: b.TempDir()}
			nodes := make([]*Store, load.nodes)
			for i := range nodes {
				nodes[i] = node(b, folder)
			}
			var written atomic.Int64
			var wg sync.WaitGroup
			b.ResetTimer()
			for w := range load.writers {
				wg.Go(func() {
					for n := written.Add(1); n <= int64(b.N); n = written.Add(1) {
						write(b, nodes[w%len(nodes)], fmt.Sprint("h", n))
					}
				})
			}
			wg.Wait()
		})
	}
}
