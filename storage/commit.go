package storage

import (
	"bytes"
	"errors"
	"fmt"
	"time"
)

// slowWrite is how long a write may take before it is checked against the
// journal. Other nodes respect its lock for at least this long.
const slowWrite = minLockPatience / 2

var (
	errOvertaken = errors.New("another node wrote first")
	errRetired   = errors.New("the config is closing")
	errHeldUp    = errors.New("planning has used up the lock's time")
	errAbandoned = errors.New("every caller has given up")
	errLost      = errors.New("the change lost to one that another node wrote at the same time")
)

// commit writes first and the requests that wait behind it, and answers them.
func (j *journal) commit(first *request) {
	b := &batch{requests: []*request{first}, clock: &j.clock}
	defer b.ticket.drop()
	for {
		b.requests = gather(b.requests, j.commits)
		err := j.withHandle(func(h *handle) error { return j.round(h, b) })
		if errors.Is(err, errOvertaken) || errors.Is(err, errRetired) || errors.Is(err, errHeldUp) {
			continue
		}
		if err != nil || b.payload != nil {
			j.report(writing, err)
		}
		for _, r := range b.requests {
			if err != nil {
				r.err = unavailable(err)
			}
			r.answer(r.err)
		}
		return
	}
}

// round makes one try at the next sequence number.
func (j *journal) round(h *handle, b *batch) error {
	if err := b.plan(h, j.replica.state); err != nil {
		return err
	}
	if b.payload == nil {
		if err := j.confirm(h, b); err != nil || b.payload == nil {
			return err
		}
	}
	seq := j.replica.head().seq + 1
	err := j.write(h, b, seq)
	if errors.Is(err, errOvertaken) {
		b.ticket.renew(h, j.replica.head().seq)
	}
	return err
}

// confirm makes sure that a refusal does not rest on an old state. Once is
// enough: however busy the others are, that state was current during the call.
func (j *journal) confirm(h *handle, b *batch) error {
	if err := j.catchUp(h); err != nil {
		return err
	}
	return b.plan(h, j.replica.state)
}

func (j *journal) write(h *handle, b *batch, seq uint64) error {
	held, err := j.lock(h, b, seq)
	if err != nil {
		return err
	}
	defer held.release()
	locked, planned := time.Now(), len(b.requests)
	if !b.heldUp {
		// Those who came meanwhile share the lock, and the listing confirms their refusals.
		b.requests = gather(b.requests, j.commits)
	}
	joined := len(b.requests) > planned
	if err := j.checkFree(h, seq); err != nil {
		return err
	}
	j.latency = time.Since(locked)
	b.ticket.drop() // Before the entry appears, or the next writer finds its lock busy.
	planning := time.Now()
	if err := b.plan(h, j.replica.state); err != nil || b.payload == nil {
		return err
	}
	if joined && isSlow(planning) {
		b.heldUp = true // The plans keep, and a new lock has all of its time.
		return errHeldUp
	}
	entry := newID(seq)
	if err := b.store(h, entry); err != nil {
		return err
	}
	if held.generation > 0 || isSlow(locked) {
		return j.verify(h, b, entry)
	}
	j.accept(b, entry)
	j.publish()
	return nil
}

// accept moves the replica to the batch's entry, which must follow its head.
func (j *journal) accept(b *batch, entry id) {
	j.replica.advance(entry, b.payload)
	j.replica.state = b.to
}

// checkFree catches up, and fails if seq is no longer the next number.
func (j *journal) checkFree(h *handle, seq uint64) error {
	if err := j.catchUp(h); err != nil {
		return err
	}
	if j.replica.head().seq+1 != seq {
		return errOvertaken
	}
	return nil
}

func (b *batch) store(h *handle, entry id) error {
	b.clock.allow(transferTime(len(b.payload)))
	err := h.store(h.usable, keys.entry(entry), b.payload)
	if err == nil || errors.Is(err, errTimeout) || errors.Is(err, errNotFlushed) {
		return err
	}
	// A call that failed may still have taken effect.
	if stored, loadErr := h.load(h.usable, keys.entry(entry)); loadErr == nil && bytes.Equal(stored, b.payload) {
		return nil
	}
	return err
}

// isSlow asks the wall clock too: the monotonic one stands while a machine sleeps.
func isSlow(since time.Time) bool {
	return max(time.Since(since), time.Since(since.Round(0))) > slowWrite
}

// verify finds the place among the others of an entry whose lock may not have
// excluded, and fails the changes that did not survive there.
func (j *journal) verify(h *handle, b *batch, entry id) error {
	// If it comes first, replaying it would only give the planned state again,
	// which takes seconds for an import. Any error is catchUp's to deal with.
	if next, err := j.replica.upcoming(h.usable, h); err == nil && len(next) > 0 && next[0] == entry {
		j.accept(b, entry)
	}
	if err := j.catchUp(h); err != nil {
		return err
	}
	if _, ok := j.replica.find(entry); !ok {
		return fmt.Errorf("%s took so long to store that a snapshot may have passed it by", keys.entry(entry))
	}
	for _, r := range b.requests {
		if r.change != nil && j.replica.state.Lost(r.change) {
			r.err = unavailable(errLost)
		}
	}
	return nil
}
