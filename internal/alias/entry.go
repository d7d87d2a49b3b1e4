package alias

import (
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	// minLifetime lets those who waited for an answer with a TTL of 0 read it.
	minLifetime = time.Second
	// retryAfter is how long a failure is remembered (RFC 9520 section 3.2).
	retryAfter = 5 * time.Second

	// These are the values that RFC 8767 section 5 suggests.
	staleTTL      = 30
	staleLifetime = 24 * time.Hour
	stalePatience = 1800 * time.Millisecond
)

// An entry is the last answer to a question, and the last failure since. The
// zero entry knows nothing.
type entry struct {
	records []zone.Record
	ttl     uint32
	// From renew on, a hit fetches the answer again, so that a target in steady
	// use never makes a query wait.
	renew, expires time.Time
	failed         time.Time
}

func newEntry(records []zone.Record, ttl uint32, now time.Time) entry {
	lifetime := max(time.Duration(ttl)*time.Second, minLifetime)
	return entry{records: records, ttl: ttl, renew: now.Add(lifetime - lifetime/10), expires: now.Add(lifetime)}
}

func (e entry) size() int { return 1 + len(e.records) }

func (e entry) addresses(now time.Time) zone.Addresses {
	switch {
	case now.Before(e.expires):
		return zone.Addresses{Known: true, Records: e.records, TTL: min(e.ttl, uint32(e.expires.Sub(now)/time.Second))}
	case now.Before(e.expires.Add(staleLifetime)):
		// Nobody waits for resolvers that have just been seen to fail.
		down := now.Before(e.failed.Add(2 * staleTTL * time.Second))
		return zone.Addresses{Known: true, Records: e.records, TTL: staleTTL, Pending: !down}
	}
	return zone.Addresses{Pending: e.due(now)}
}

// due reports whether it is time to ask the resolvers.
func (e entry) due(now time.Time) bool {
	return !now.Before(e.renew) && !now.Before(e.failed.Add(retryAfter))
}
