package nonce

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestEachCountIsGoodOnceInAnyOrder(t *testing.T) {
	n := NewIssuer()
	nonce := n.Issue()
	for i, step := range []struct {
		count uint32
		want  bool
	}{{1, true}, {1, false}, {3, true}, {2, true}, {2, false}, {3, false}, {100, true}, {3, false}, {37, true}, {36, false}, {1<<32 - 1, true}, {100, false}} {
		if got := n.Spend(nonce, step.count); got != step.want {
			t.Errorf("step %d, count %d: got %v", i, step.count, got)
		}
	}
}

func TestOnlyOurOwnFreshNoncesAreGood(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := NewIssuer()
		first, second := n.Issue(), n.Issue() // at one instant
		for _, nonce := range []string{"", "AA", "?", first + "\n", first[:len(first)-1], NewIssuer().Issue()} {
			if n.Spend(nonce, 1) {
				t.Errorf("%q is accepted", nonce)
			}
		}
		time.Sleep(lifetime - time.Second)
		if !n.Spend(first, 1) || !n.Spend(second, 1) {
			t.Error("a fresh nonce is refused")
		}
		time.Sleep(2 * time.Second)
		if n.Spend(first, 2) {
			t.Error("an old nonce is accepted")
		}
	})
}

func TestMemoryIsBoundedAndWhatIsForgottenIsStale(t *testing.T) {
	n := NewIssuer()
	first := n.Issue()
	if len(n.used) != 0 || !n.Spend(first, 1) {
		t.Fatal("issuing keeps something, or the nonce is refused")
	}
	for i := range maxNonces + 10 {
		if !n.Spend(n.Issue(), 1) || len(n.used) > maxNonces {
			t.Fatalf("nonce %d is refused, or %d are too many", i, len(n.used))
		}
	}
	if n.Spend(first, 1) {
		t.Error("a forgotten nonce can be replayed")
	}
}
