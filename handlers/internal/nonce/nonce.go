// Package nonce issues the nonces of HTTP Digest, and tells a replay from a first use.
//
// It imports only the standard library.
package nonce

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	lifetime = 5 * time.Minute
	// maxNonces bounds the nonces that are remembered.
	maxNonces = 1 << 16
	// A nonce is its stamp followed by the stamp's MAC.
	stampSize, macSize = 8, 16
)

// An Issuer makes nonces, and lets each count of each be used once.
//
// Issuing one keeps nothing, so callers without a password cost no memory. The
// key never leaves this value: after a reload or a restart, and on another node,
// where nobody knows what has been used, the nonce is stale.
type Issuer struct {
	key   []byte
	start time.Time

	mu sync.Mutex
	// A stamp is the time from start to a nonce's issue, and no two are equal.
	latest time.Duration
	// floor is the stamp up to which nonces have been forgotten, and so are stale.
	floor time.Duration
	used  map[time.Duration]counts
}

// NewIssuer returns an Issuer with a key of its own. It is safe for concurrent use.
func NewIssuer() *Issuer {
	return &Issuer{key: []byte(rand.Text()), start: time.Now(), used: map[time.Duration]counts{}}
}

// Issue returns a new nonce.
func (n *Issuer) Issue() string {
	n.mu.Lock()
	stamp := max(n.latest+1, time.Since(n.start))
	n.latest = stamp
	n.mu.Unlock()
	return n.text(stamp)
}

func (n *Issuer) text(stamp time.Duration) string {
	raw := binary.BigEndian.AppendUint64(nil, uint64(stamp))
	mac := hmac.New(sha256.New, n.key)
	mac.Write(raw)
	return base64.RawURLEncoding.EncodeToString(mac.Sum(raw)[:stampSize+macSize])
}

// Spend reports whether the nonce is ours and fresh, and is used with this
// count for the first time.
func (n *Issuer) Spend(nonce string, count uint32) bool {
	raw, err := base64.RawURLEncoding.DecodeString(nonce)
	if err != nil || len(raw) < stampSize {
		return false
	}
	stamp := time.Duration(binary.BigEndian.Uint64(raw))
	if !hmac.Equal([]byte(nonce), []byte(n.text(stamp))) {
		return false
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.floor = max(n.floor, time.Since(n.start)-lifetime)
	n.makeRoom()
	seen := n.used[stamp]
	if stamp <= n.floor || !seen.add(count) {
		return false
	}
	n.used[stamp] = seen
	return true
}

// makeRoom halves a full table, forgetting the oldest nonces.
func (n *Issuer) makeRoom() {
	if len(n.used) < maxNonces {
		return
	}
	n.floor = max(n.floor, slices.Sorted(maps.Keys(n.used))[maxNonces/2])
	maps.DeleteFunc(n.used, func(stamp time.Duration, _ counts) bool { return stamp <= n.floor })
}

// counts are those used with one nonce. Parallel requests arrive out of order,
// so the last 64 are told apart. All before them count as used.
type counts struct {
	highest uint32
	recent  uint64 // bit i stands for highest-i
}

// add reports whether count is new.
func (c *counts) add(count uint32) bool {
	if count > c.highest {
		c.recent, c.highest = c.recent<<(count-c.highest), count
	}
	bit := uint64(1) << (c.highest - count)
	isNew := bit != 0 && c.recent&bit == 0
	c.recent |= bit
	return isNew
}
