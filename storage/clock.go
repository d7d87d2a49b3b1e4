package storage

import (
	"sync"
	"time"
)

// A callerClock tells the time that counts against the deadlines of callers.
// Those are there for a storage that hangs, so it leaves out the journal's own
// work: the writes that wait behind a large import are late, but do not fail.
type callerClock struct {
	mu      sync.Mutex
	behind  time.Duration
	stopped time.Time // zero while it runs
}

func (c *callerClock) now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.stopped.IsZero() {
		return time.Now().Add(-c.behind)
	}
	return c.stopped.Add(-c.behind)
}

func (c *callerClock) stop() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stopped = time.Now()
}

func (c *callerClock) resume() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.behind, c.stopped = c.behind+time.Since(c.stopped), time.Time{}
}

// allow gives more time to all who are waiting.
func (c *callerClock) allow(extra time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.behind += extra
}
