package storage

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"
)

const (
	// lockPatience is how long a lock may stay busy with no entry appearing
	// before its holder is taken for dead. Each write waits minLockPatience,
	// even when earlier ones have used up that time.
	lockPatience    = 7 * time.Second
	minLockPatience = time.Second
	minLockPause    = 2 * time.Millisecond
	maxTicketLead   = 1024
)

var errStalled = errors.New("the lock stays busy")

// A lockError comes from Lock itself, as opposed to the polls made meanwhile.
type lockError struct{ error }

func (e lockError) Unwrap() error { return e.error }

// A claim is the effort to take one lock, and then the lock itself.
type claim struct {
	handle     *handle
	seq        uint64
	generation int
	outcome    chan error
	ctx        context.Context
	release    context.CancelFunc // gives up or unlocks, without waiting
}

func newClaim(h *handle, seq uint64, generation int) *claim {
	c := &claim{handle: h, seq: seq, generation: generation, outcome: make(chan error, 1)}
	c.ctx, c.release = context.WithCancel(h.usable)
	c.attempt()
	return c
}

// attempt adds a call of Lock. Earlier ones go on, because cancelling one that
// is about to succeed could leave the lock with no holder.
func (c *claim) attempt() {
	if err := c.handle.spawn(c.hold); err != nil {
		c.settle(err)
	}
}

func (c *claim) hold() {
	h, name := c.handle, keys.lock(c.seq, c.generation)
	err := h.backend.Lock(c.ctx, name)
	c.settle(keyError("locking", name, err))
	if err != nil {
		return
	}
	<-c.ctx.Done()
	ctx, cancel := context.WithTimeout(h.usable, callTimeout)
	defer cancel()
	if err := h.backend.Unlock(ctx, name); err != nil {
		h.log.Warn("a lock was left behind", zap.String("lock", name), zap.Error(err))
	}
}

// settle keeps the first outcome.
func (c *claim) settle(err error) {
	select {
	case c.outcome <- err:
	default:
	}
}

// A ticket is a claim on a sequence number still to come. A node that writes
// without pause always learns first that the next number is free; it has to
// stop at the ticket.
type ticket struct {
	claim *claim
	lead  uint64
}

// renew takes a ticket unless one is still ahead of head. Each is further ahead
// than the last, so that even a slow node gets in front of a fast one.
func (t *ticket) renew(h *handle, head uint64) {
	if t.claim != nil && t.claim.handle == h && t.claim.seq > head {
		return
	}
	t.drop()
	t.lead = min(max(2, 2*t.lead), maxTicketLead)
	t.claim = newClaim(h, head+t.lead, 0)
}

// redeem returns the ticket's claim if its turn has come, or else a new one.
func (t *ticket) redeem(h *handle, seq uint64, generation int) *claim {
	if t.claim != nil && t.claim.handle != h {
		t.drop()
	}
	c := t.claim
	if c == nil || c.seq != seq || c.generation != generation {
		return newClaim(h, seq, generation)
	}
	t.claim = nil
	return c
}

func (t *ticket) drop() {
	if t.claim != nil {
		t.claim.release()
		t.claim = nil
	}
}

// A stall remembers since when a sequence number has been out of reach, across
// callers that each give up sooner than lockPatience.
type stall struct {
	seq   uint64
	since time.Time
}

// lock takes the lock for seq. It always begins with the first generation, so
// that nodes agree on the name again after an outage.
func (j *journal) lock(h *handle, b *batch, seq uint64) (*claim, error) {
	if j.stall.seq != seq {
		j.stall = stall{seq: seq, since: time.Now()}
	}
	for generation := 0; ; generation++ {
		c := b.ticket.redeem(h, seq, generation)
		left := time.Until(j.stall.since.Add(time.Duration(generation+1) * lockPatience))
		err := j.await(c, b, max(left, minLockPatience))
		if err == nil {
			if generation == 0 {
				j.stall = stall{}
			}
			return c, nil
		}
		c.release()
		// File storage fails for good on a lock file that was cut short.
		broken := generation == 0 && left <= 0 && errors.As(err, new(lockError))
		if !broken && !errors.Is(err, errStalled) {
			return nil, err
		}
		h.log.Debug("passing over a lock", zap.String("lock", keys.lock(seq, generation)), zap.Error(err))
	}
}

// await waits for a claim and watches the journal meanwhile: the holder's entry
// appears long before a back end looks at a busy lock again.
func (j *journal) await(c *claim, b *batch, patience time.Duration) error {
	h, giveUp := c.handle, time.Now().Add(patience)
	pause := min(max(minLockPause, 2*j.latency), PollInterval)
	timer := time.NewTimer(pause)
	defer timer.Stop()
	for {
		select {
		case err := <-c.outcome:
			if err != nil {
				return lockError{err}
			}
			return nil
		case <-h.open.Done():
			return errRetired
		case r := <-j.syncs:
			if err := j.serveSyncs(r, func() error { return j.catchUp(h) }); err != nil {
				return err
			}
		case <-timer.C:
			if err := j.keepWaiting(c, b, giveUp); err != nil {
				return err
			}
			if pause < PollInterval {
				c.attempt() // The holder may have let go without writing.
			}
			pause = min(2*pause, PollInterval)
			timer.Reset(pause)
		}
	}
}

// keepWaiting returns the reason to stop waiting for c, if there is one.
func (j *journal) keepWaiting(c *claim, b *batch, giveUp time.Time) error {
	switch err := j.checkFree(c.handle, c.seq); {
	case err != nil || len(c.outcome) > 0:
		return err
	case time.Since(j.stall.since) > minLockPatience && b.isAbandoned():
		return errAbandoned
	case time.Now().After(giveUp):
		return errStalled
	}
	return nil
}
