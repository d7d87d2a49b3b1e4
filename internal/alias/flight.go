package alias

import (
	"container/list"
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	// maxFlights bounds the sockets in use. Past it the oldest flight is given
	// up, so that slow targets cannot keep a quick one from being fetched.
	maxFlights = 1024
	// flightTimeout covers all the questions of one fetch.
	flightTimeout = 4 * time.Second
)

// A flight is the one fetch under way for a question.
type flight struct {
	began  time.Time
	cancel context.CancelFunc
	done   chan struct{} // closed once the outcome is stored
	place  *list.Element // in Cache.byAge
}

// fly returns the flight for q, which it begins if one is due, or else nil.
func (c *Cache) fly(q zone.Question) *flight {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	if f := c.flights[q]; f != nil || c.closed || !c.entries[q].due(now) {
		return f
	}
	if c.byAge.Len() >= maxFlights {
		c.byAge.Remove(c.byAge.Front()).(*flight).cancel()
	}
	ctx, cancel := context.WithTimeout(context.Background(), flightTimeout)
	f := &flight{began: now, cancel: cancel, done: make(chan struct{})}
	f.place, c.flights[q] = c.byAge.PushBack(f), f
	c.running.Go(func() {
		defer cancel()
		records, ttl, err := fetch(ctx, c.resolver, q)
		if log := c.land(q, f, newEntry(records, ttl, time.Now()), err); err != nil {
			c.warnings.Do(func() { log.Warn("resolving the target of an ALIAS", zap.Stringer("target", q.Name), zap.Error(err)) })
		}
	})
	return f
}

// land stores a flight's outcome, and returns where to log a failure. A failure
// keeps the answer before it.
func (c *Cache) land(q zone.Question, f *flight, e entry, err error) *zap.Logger {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err != nil {
		e = c.entries[q]
		e.failed = time.Now()
	}
	c.put(q, e)
	delete(c.flights, q)
	c.byAge.Remove(f.place)
	close(f.done)
	if c.closed {
		return zap.NewNop()
	}
	return c.log
}
