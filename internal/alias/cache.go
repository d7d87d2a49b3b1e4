// Package alias keeps the addresses of ALIAS targets that lie outside our zones.
// The rules for answering with them are in internal/zone.
//
// Of this module it may import internal/zone and internal/resolver.
package alias

import (
	"container/list"
	"context"
	"sync"
	"time"

	"github.com/miekg/dns"
	"go.uber.org/zap"
	"golang.org/x/time/rate"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	// maxSize bounds the entries and their addresses, counted together.
	maxSize = 200_000
	// evictionSample is how many entries are compared to pick one to drop.
	evictionSample = 8
)

// A Resolver answers with NOERROR or NXDOMAIN, or fails, as resolver.Client does.
type Resolver interface {
	Query(ctx context.Context, name string, qtype uint16) (*dns.Msg, error)
}

// A Cache is a zone.Outside that learns from a Resolver. It is safe for
// concurrent use.
type Cache struct {
	resolver Resolver
	running  sync.WaitGroup
	// warnings keeps resolvers that are down from flooding the log.
	warnings rate.Sometimes

	mu      sync.RWMutex
	log     *zap.Logger
	entries map[zone.Question]entry
	size    int
	flights map[zone.Question]*flight
	byAge   list.List // of the flights not yet given up, the oldest first
	closed  bool
}

// New returns an empty Cache, which the caller must Close.
func New(resolver Resolver, log *zap.Logger) *Cache {
	return &Cache{
		resolver: resolver, log: log, warnings: rate.Sometimes{Interval: 10 * time.Second},
		entries: map[zone.Question]entry{}, flights: map[zone.Question]*flight{},
	}
}

// Addresses returns what is known now, and renews it in the background if that
// is due. An answer that is Pending is fetched only by Await.
func (c *Cache) Addresses(q zone.Question) zone.Addresses {
	found, due := c.peek(q)
	if due && !found.Pending {
		c.fly(q)
	}
	return found
}

// Await is Addresses, but first fetches a Pending answer and waits for it, at
// the longest until ctx ends.
func (c *Cache) Await(ctx context.Context, q zone.Question) zone.Addresses {
	found := c.Addresses(q)
	if !found.Pending {
		return found
	}
	if f := c.fly(q); f != nil {
		var settleForStale <-chan time.Time
		if found.Known {
			settleForStale = time.After(time.Until(f.began.Add(stalePatience)))
		}
		select {
		case <-f.done:
		case <-settleForStale:
		case <-ctx.Done():
		}
	}
	return c.Addresses(q)
}

// peek also reports whether a flight should begin.
func (c *Cache) peek(q zone.Question) (found zone.Addresses, due bool) {
	c.mu.RLock()
	e, f := c.entries[q], c.flights[q]
	c.mu.RUnlock()
	now := time.Now()
	found = e.addresses(now)
	if found.Known && f != nil && now.Sub(f.began) >= stalePatience {
		found.Pending = false
	}
	return found, f == nil && e.due(now)
}

// put stores an entry, with mu held.
func (c *Cache) put(q zone.Question, e entry) {
	c.remove(q)
	for c.size+e.size() > maxSize && len(c.entries) > 0 {
		c.remove(c.victim())
	}
	c.entries[q], c.size = e, c.size+e.size()
}

func (c *Cache) remove(q zone.Question) {
	if e, ok := c.entries[q]; ok {
		delete(c.entries, q)
		c.size -= e.size()
	}
}

// victim picks, of a few entries, the first to expire. Those in use are renewed,
// so it tends to be one that nobody asks for.
func (c *Cache) victim() (victim zone.Question) {
	seen := 0
	for q, e := range c.entries {
		if seen == 0 || e.expires.Before(c.entries[victim].expires) {
			victim = q
		}
		if seen++; seen == evictionSample {
			break
		}
	}
	return victim
}

// Close ends the fetches under way. Afterwards the Cache learns nothing new.
func (c *Cache) Close() {
	c.mu.Lock()
	c.closed = true
	for _, f := range c.flights {
		f.cancel()
	}
	c.mu.Unlock()
	c.running.Wait()
}
