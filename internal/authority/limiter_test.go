package authority

import (
	"net/netip"
	"testing"
)

func TestAFloodOfAddressesDoesNotGrowALimiterWithoutBound(t *testing.T) {
	inWorld(t, func(w *world) {
		for i := range 3 * maxBuckets {
			addr := netip.AddrFrom4([4]byte{10, byte(i >> 16), byte(i >> 8), byte(i)})
			w.must(errorOf(w.signIns.take(networkOf(addr))))
			if n := len(w.signIns.buckets); n > maxBuckets {
				t.Fatalf("%d addresses left %d buckets", i+1, n)
			}
		}
	})
}

func TestSignInsDoNotPileUpBehindBusyPasswordChecks(t *testing.T) {
	inWorld(t, func(w *world) {
		for range cap(w.hashing) {
			w.hashing <- struct{}{}
		}
		w.refused(errorOf(w.CheckPassword(w.ctx, home, "alice", "guess")), Unavailable, "busy")
	})
}
