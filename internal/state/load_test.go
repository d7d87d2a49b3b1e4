package state

import (
	"fmt"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

func BenchmarkRestoreOfAMillionRecords(b *testing.B) {
	replayer := NewReplayer(Empty())
	for call := range 1000 {
		records := make(zone.Records, 1000)
		for i := range records {
			name := zone.Name(fmt.Sprintf("\x0bhost-%03d%03d", call, i)) + apex
			records[i] = zone.Record{Name: name, Type: zone.TypeA, TTL: zone.DefaultTTL, Data: "\xc0\x00\x02\x01"}
		}
		replayer.Replay(stamp(Change{Zones: []ZoneChange{{Apex: apex, Add: records}}}))
	}
	var parts [][]byte
	for part, err := range replayer.State().Parts(func() {}) {
		if err != nil {
			b.Fatal(err)
		}
		parts = append(parts, part)
	}
	for b.Loop() {
		s, err := Restore(func(yield func([]byte, error) bool) {
			for i := 0; i < len(parts) && yield(parts[i], nil); i++ {
			}
		})
		if err != nil || s.Records(apex).Len() != 1_000_000 {
			b.Fatalf("the records did not all come back: %v", err)
		}
	}
}
