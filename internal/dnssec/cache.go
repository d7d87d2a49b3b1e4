package dnssec

import (
	"hash/maphash"
	"math/rand/v2"
	"sync/atomic"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	ways = 8
	// hotFor is how many seconds a hit protects an entry from newcomers.
	hotFor = 600
	// hitAccuracy, in seconds, keeps cores from writing to an entry at each hit.
	hitAccuracy = 30
)

// seed is secret, so that nobody can choose names or data that collide.
var seed = maphash.MakeSeed()

// An identity is all that a signature depends on, but for the time. A write
// changes the digest, so no entry is ever stale.
type identity struct {
	key    *zone.Key
	name   zone.Name
	typ    zone.Type
	ttl    uint32
	digest uint64
}

func (id *identity) hash() uint64 {
	const spread = 0x9e3779b97f4a7c15
	return maphash.String(seed, string(id.name)) + id.digest + (uint64(id.typ)<<32|uint64(id.ttl))*spread
}

// digestRecords ignores the order, which resolvers shuffle for an ALIAS.
func digestRecords(records []zone.Record) (sum uint64) {
	for i := range records {
		sum += maphash.String(seed, records[i].Data)
	}
	return sum
}

func digestTypes(types []zone.Type) (sum uint64) {
	for _, t := range types {
		sum += maphash.Comparable(seed, uint64(t))
	}
	return sum
}

// A cache is a set-associative table without locks. Writers that race may lose
// an entry, which is then signed again.
type cache []bucket

type bucket struct {
	// tags spare a look-up the reading of entries that cannot match.
	tags    [ways]atomic.Uint32
	entries [ways]atomic.Pointer[entry]
}

func newCache(entries int) cache { return make(cache, entries/ways) }

// place relies on the number of buckets being a power of two.
func (c cache) place(hash uint64) (b *bucket, tag uint32) {
	return &c[hash&uint64(len(c)-1)], uint32(hash >> 32)
}

func (c cache) get(hash uint64, id *identity, now int64) *entry {
	b, tag := c.place(hash)
	for i := range ways {
		if b.tags[i].Load() != tag {
			continue
		}
		if e := b.entries[i].Load(); e != nil && e.identity == *id && e.isFresh(now) {
			if now-e.lastHit.Load() > hitAccuracy {
				e.lastHit.Store(now)
			}
			return e
		}
	}
	return nil
}

// put takes a free place, or else that of the entry whose last hit is oldest.
// A new entry has had none, so one-off entries only push each other out.
func (c cache) put(hash uint64, e *entry, now int64) {
	b, tag := c.place(hash)
	first := rand.IntN(ways) //nolint:gosec // only breaks ties
	victim, least := first, b.entries[first].Load().worth(now)
	for n := 1; n < ways; n++ {
		i := (first + n) % ways
		if worth := b.entries[i].Load().worth(now); worth < least {
			victim, least = i, worth
		}
	}
	b.entries[victim].Store(e)
	b.tags[victim].Store(tag)
}

func (e *entry) worth(now int64) int64 {
	if e == nil || !e.isFresh(now) {
		return -1
	}
	return max(0, e.lastHit.Load()+hotFor-now)
}
