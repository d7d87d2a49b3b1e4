// Package rrl limits how often one network gets one kind of answer, so that
// queries with a forged source cannot turn the server on a victim. It takes no
// lock and does not allocate. It imports only the standard library.
package rrl

import (
	"hash/maphash"
	"math/rand/v2"
	"net/netip"
	"sync/atomic"
	"time"
)

const (
	ipv4Bits = 24
	ipv6Bits = 56
	// slots makes a table of 1 MiB.
	slots = 1 << 17
	// forever keeps sums of durations from overflowing, whatever the rate.
	forever = 50 * 365 * 24 * time.Hour
)

// A Verdict says what to do with a reply.
type Verdict uint8

const (
	// Send is for a reply within the limit.
	Send Verdict = iota
	// Slip is for half of the rest, picked at random. They go out truncated, so
	// that a real resolver in the victim's network comes back over TCP.
	Slip
	// Drop is for the other half.
	Drop
)

// A Kind names the answers that count together.
type Kind struct {
	Name        string
	Type, Rcode uint16
}

// A Limiter is safe for concurrent use.
//
// A bucket is one number: the time at which it will be full again. The table
// holds no keys, so a flood can neither grow it nor evict a victim's bucket.
// Each key has two slots, and the emptier counts, as in a count-min sketch: a
// bystander suffers only if both of its slots are shared with a flood.
type Limiter struct {
	interval, tolerance time.Duration
	start               time.Time
	seed                maphash.Seed
	table               [slots]atomic.Int64
}

// New returns a Limiter that allows each network and kind events in each
// period, and burst at once. All three must be above 0.
func New(events int, per time.Duration, burst int) *Limiter {
	interval := min(max(per/time.Duration(events), 1), forever)
	tolerance := interval * time.Duration(min(int64(burst-1), int64(forever/interval)))
	return &Limiter{interval: interval, tolerance: tolerance, start: time.Now(), seed: maphash.MakeSeed()}
}

// Judge counts a reply to client.
func (l *Limiter) Judge(client netip.Addr, kind Kind) Verdict {
	type key struct {
		network [16]byte
		kind    Kind
	}
	hash := maphash.Comparable(l.seed, key{network(client), kind})
	switch {
	case l.take(&l.table[hash%slots], &l.table[hash>>32%slots]):
		return Send
	case rand.N(2) == 0:
		return Slip
	}
	return Drop
}

func (l *Limiter) take(a, b *atomic.Int64) bool {
	now := int64(time.Since(l.start))
	for {
		full, other := a.Load(), b.Load()
		if other < full {
			a, b, full, other = b, a, other, full
		}
		if full-now > int64(l.tolerance) {
			return false
		}
		if next := max(full, now) + int64(l.interval); a.CompareAndSwap(full, next) {
			// If this fails, another reply has just raised the slot.
			b.CompareAndSwap(other, max(other, next))
			return true
		}
	}
}

func network(client netip.Addr) [16]byte {
	bits := ipv6Bits
	if client = client.Unmap(); client.Is4() {
		bits = ipv4Bits
	}
	prefix, _ := client.Prefix(bits) // the length suits the family
	return prefix.Addr().As16()
}
