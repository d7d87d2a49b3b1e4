package update

import (
	"context"
	"maps"
	"sync"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/tsig"
)

const (
	// maxRunning bounds the updates under way, and maxRunningPerKey one key's share.
	maxRunning, maxRunningPerKey = 512, 128
	// maxRemembered, for each key, is more than the default write_rate allows
	// while a signature is good.
	maxRemembered = 1 << 14
	sweepInterval = time.Minute
)

// A memory keeps the outcome of each update while its signature is good. So a
// copy, retransmitted or replayed, gets the same reply and undoes no later change.
type memory struct {
	mu      sync.Mutex
	keys    map[string]*keyMemory
	running int
	swept   time.Time
}

type keyMemory struct {
	byMAC   map[string]*outcome
	order   []*outcome // oldest first
	running int
	// forgotten is the latest time of signing among the outcomes that had to make
	// room. An unknown update that is no newer may be a copy.
	forgotten time.Time
	// expires is when the last of the signatures does.
	expires time.Time
}

type outcome struct {
	mac             string
	signed, expires time.Time
	done            chan struct{}
	err             error // final once done is closed
}

var (
	errBusy      = authority.Errorf(authority.RateLimited, "too many updates are under way; try again")
	errTooOld    = authority.Errorf(authority.RateLimited, "the key has signed too many updates since this one; sign it again")
	errUnsettled = authority.Errorf(authority.Unavailable, "the update has not been completed")
)

// once runs apply for the first copy of an update, and returns its result for all.
func (m *memory) once(ctx context.Context, proof *tsig.Proof, apply func() error) error {
	k, o, first := m.begin(proof)
	if first {
		defer m.end(k, o)
		o.err = apply()
		return o.err
	}
	select {
	case <-o.done:
		return o.err
	case <-ctx.Done():
		return errUnsettled
	}
}

// begin returns the update's outcome, and whether the caller must settle and end it.
func (m *memory) begin(proof *tsig.Proof) (k *keyMemory, o *outcome, first bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	now := time.Now()
	k = m.of(proof.Key.Name(), now)
	if o = k.byMAC[proof.MAC]; o != nil {
		return k, o, false
	}
	o = &outcome{mac: proof.MAC, signed: proof.Signed, expires: proof.Expires, done: make(chan struct{}), err: errUnsettled}
	switch {
	// The signature may have expired, and been forgotten, since it was checked.
	case !proof.Signed.After(k.forgotten) || !now.Before(proof.Expires):
		o.err = errTooOld
	case m.running >= maxRunning || k.running >= maxRunningPerKey:
		o.err = errBusy
		k.remember(o, now)
	default:
		m.running++
		k.running++
		k.remember(o, now)
		return k, o, true
	}
	close(o.done)
	return k, o, false
}

func (m *memory) end(k *keyMemory, o *outcome) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.running--
	k.running--
	close(o.done)
}

// of returns what is kept for a key. Now and then it drops the keys that are idle.
func (m *memory) of(name string, now time.Time) *keyMemory {
	if now.Sub(m.swept) > sweepInterval {
		m.swept = now
		maps.DeleteFunc(m.keys, func(_ string, k *keyMemory) bool { return k.running == 0 && !now.Before(k.expires) })
	}
	if m.keys == nil {
		m.keys = map[string]*keyMemory{}
	}
	if m.keys[name] == nil {
		m.keys[name] = &keyMemory{byMAC: map[string]*outcome{}}
	}
	return m.keys[name]
}

func (k *keyMemory) remember(o *outcome, now time.Time) {
	for len(k.order) > 0 {
		oldest := k.order[0]
		live := now.Before(oldest.expires)
		if live && len(k.order) < maxRemembered {
			break
		}
		if live && oldest.signed.After(k.forgotten) {
			k.forgotten = oldest.signed
		}
		delete(k.byMAC, oldest.mac)
		k.order[0], k.order = nil, k.order[1:]
	}
	k.byMAC[o.mac], k.order = o, append(k.order, o)
	if o.expires.After(k.expires) {
		k.expires = o.expires
	}
}
