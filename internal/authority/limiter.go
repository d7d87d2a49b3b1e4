package authority

import (
	"fmt"
	"maps"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
)

// maxBuckets bounds a limiter's memory, at about 15 MB.
const maxBuckets = 100_000

// A limiter holds each key to one rate.
type limiter[K comparable] struct {
	name string // of the option under "limits"
	rate access.Rate

	mu      sync.Mutex
	buckets map[K]*rate.Limiter
	pruneAt int
}

// orNew returns l if it has that rate, so that a reload forgives nobody. l may be nil.
func (l *limiter[K]) orNew(name string, r access.Rate) *limiter[K] {
	if l != nil && l.rate == r {
		return l
	}
	return &limiter[K]{name: name, rate: r, buckets: map[K]*rate.Limiter{}}
}

// take counts one event, or refuses it. undo takes the event back.
func (l *limiter[K]) take(key K) (undo func(), err error) {
	if l.rate.Events == 0 {
		return func() {}, nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	bucket := l.bucket(key, now)
	if bucket.AllowN(now, 1) {
		return func() { bucket.AllowN(time.Now(), -1) }, nil
	}
	wait := time.Duration((1 - bucket.TokensAt(now)) / float64(bucket.Limit()) * float64(time.Second))
	message := fmt.Sprintf("too many requests: the limit %s is %d in %s", l.name, l.rate.Events, l.rate.Per)
	return nil, &Error{Kind: RateLimited, Message: message, Op: -1, RetryAfter: max(wait, time.Millisecond)}
}

func (l *limiter[K]) bucket(key K, now time.Time) *rate.Limiter {
	bucket := l.buckets[key]
	if bucket == nil {
		if len(l.buckets) >= l.pruneAt {
			l.prune(now)
		}
		bucket = rate.NewLimiter(rate.Limit(float64(l.rate.Events)/l.rate.Per.Seconds()), l.rate.Burst)
		l.buckets[key] = bucket
	}
	return bucket
}

// prune drops the full buckets, which equal new ones, and others at random if
// too many remain.
func (l *limiter[K]) prune(now time.Time) {
	maps.DeleteFunc(l.buckets, func(_ K, b *rate.Limiter) bool { return b.TokensAt(now) >= float64(b.Burst()) })
	maps.DeleteFunc(l.buckets, func(K, *rate.Limiter) bool { return len(l.buckets) > maxBuckets/2 })
	l.pruneAt = max(2*len(l.buckets), 1024)
}

// networkOf returns what one client is taken to control: an IPv4 address or an IPv6 /64.
func networkOf(addr netip.Addr) netip.Prefix {
	addr = addr.Unmap()
	prefix, _ := addr.Prefix(min(addr.BitLen(), 64))
	return prefix
}
