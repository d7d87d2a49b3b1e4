package rrl

import (
	"math"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"
)

var victim = netip.MustParseAddr("192.0.2.1")

func flood(l *Limiter, client netip.Addr, n int) (counts [3]int) {
	for range n {
		counts[l.Judge(client, Kind{})]++
	}
	return counts
}

func TestBurstPassesThenTheRateAndHalfOfTheRestSlips(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New(10, time.Second, 30)
		for _, step := range []struct {
			pause time.Duration
			want  int
		}{{0, 30}, {0, 0}, {time.Second, 10}, {100 * time.Millisecond, 1}, {time.Hour, 30}} {
			time.Sleep(step.pause)
			if got := flood(l, victim, 10000); got[Send] != step.want || got[Slip] < 4000 || got[Drop] < 4000 {
				t.Errorf("after %v: sent, slipped and dropped %v, want %d sent", step.pause, got, step.want)
			}
		}
	})
}

func TestANetworkSharesItsBucket(t *testing.T) {
	l := New(1, time.Hour, 1)
	for _, c := range []struct {
		client string
		sent   bool
	}{
		{"192.0.2.1", true}, {"192.0.2.255", false}, {"::ffff:192.0.2.7", false}, {"192.0.3.1", true},
		{"2001:db8::1", true}, {"2001:db8:0:ff::2", false}, {"2001:db8:0:100::1", true},
		{"fe80::1%a", true}, {"fe80::2%b", false},
	} {
		if got := l.Judge(netip.MustParseAddr(c.client), Kind{}); (got == Send) != c.sent {
			t.Errorf("%s got verdict %d", c.client, got)
		}
	}
}

func TestManyNetworksNeitherFreeAVictimNorLimitBystanders(t *testing.T) {
	l := New(1, time.Hour, 20)
	flood(l, victim, 20)
	for i := range 1 << 16 {
		if got := flood(l, netip.AddrFrom4([4]byte{10, byte(i >> 8), byte(i), 1}), 1); got[Send] != 1 {
			t.Fatalf("network %d is limited at its first query", i)
		}
	}
	if got := flood(l, victim, 20); got[Send] != 0 {
		t.Errorf("the victim got %d more replies", got[Send])
	}
}

func TestExtremeRatesDoNotOverflow(t *testing.T) {
	for _, l := range []*Limiter{New(math.MaxInt, time.Second, math.MaxInt), New(1, time.Hour, math.MaxInt)} {
		if got := flood(l, victim, 1000); got[Send] != 1000 {
			t.Errorf("sent %d of 1000", got[Send])
		}
	}
}
