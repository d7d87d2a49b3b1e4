package storage

import (
	"fmt"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
)

// A batch is the requests that share one entry.
type batch struct {
	requests []*request
	ticket   ticket
	clock    *callerClock
	heldUp   bool // a request that joined under the lock was slow to plan

	// The outcome of planning the first requests. payload is nil if nothing is to be written.
	planned  int
	from, to *state.State
	payload  []byte
}

func (b *batch) isAbandoned() bool {
	return !slices.ContainsFunc(b.requests, func(r *request) bool { return !r.isGone() })
}

// plan runs each plan on the state that those before it leave. It keeps the
// earlier outcomes, unless the state has changed or a caller has left.
func (b *batch) plan(h *handle, from *state.State) error {
	b.clock.stop()
	defer b.clock.resume()
	if from != b.from || slices.ContainsFunc(b.requests, (*request).isGone) {
		b.requests = slices.DeleteFunc(b.requests, (*request).isGone)
		b.planned, b.from, b.to, b.payload = 0, from, from, nil
	}
	var changes []*state.Change
	for _, r := range b.requests[b.planned:] {
		if b.to = r.run(b.to, h.log); r.change != nil {
			changes = append(changes, r.change)
		}
	}
	b.planned = len(b.requests)
	if len(changes) == 0 {
		return nil
	}
	more, err := state.Encode(changes)
	if err != nil {
		return fmt.Errorf("encoding an entry: %w", err)
	}
	b.payload = joinArrays(b.payload, more)
	return nil
}

// joinArrays makes one JSON array of two that have elements. The first may be nil.
func joinArrays(first, second []byte) []byte {
	if first == nil {
		return second
	}
	first[len(first)-1] = ','
	return append(first, second[1:]...)
}
