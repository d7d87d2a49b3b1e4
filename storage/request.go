package storage

import (
	"context"
	"fmt"
	"runtime/debug"
	"time"

	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
)

// maxBatch bounds the calls that share one entry or one look at the storage.
const maxBatch = 1024

// A request is a call of Commit or, without a plan, of Sync. The caller keeps
// its own time, so it is answered even while the journal is stuck.
type request struct {
	plan Plan
	done chan error
	gone chan struct{} // closed when the caller has given up
	// deadline holds one value. Whoever takes it out has the request to
	// itself, so that a caller cannot leave while its plan runs.
	deadline chan time.Time
	clock    *callerClock
	timer    *time.Timer

	// The rest belongs to the journal.
	change *state.Change
	err    error
}

func newRequest(plan Plan, clock *callerClock) *request {
	r := &request{plan: plan, done: make(chan error, 1), gone: make(chan struct{}), deadline: make(chan time.Time, 1)}
	r.deadline <- clock.now().Add(answerTimeout)
	r.clock, r.timer = clock, time.NewTimer(answerTimeout)
	return r
}

func (j *journal) submit(ctx context.Context, queue chan<- *request, r *request) error {
	if err := ctx.Err(); err != nil {
		return unavailable(err)
	}
	for {
		select {
		case queue <- r:
			return nil
		case <-j.ended:
			return unavailable(errClosed)
		case <-ctx.Done():
		case <-r.timer.C:
		}
		if err := r.giveUp(ctx); err != nil {
			return unavailable(err)
		}
	}
}

// gather adds the requests that are waiting.
func gather(batch []*request, queue <-chan *request) []*request {
	for len(batch) < maxBatch {
		select {
		case r := <-queue:
			batch = append(batch, r)
		default:
			return batch
		}
	}
	return batch
}

func (r *request) answer(err error) { r.done <- err }

func (r *request) wait(ctx context.Context) error {
	for {
		select {
		case err := <-r.done:
			return err
		case <-ctx.Done():
		case <-r.timer.C:
		}
		if err := r.giveUp(ctx); err != nil {
			return unavailable(err)
		}
	}
}

// giveUp returns why the caller leaves, or nil if its clock leaves it time.
func (r *request) giveUp(ctx context.Context) error {
	deadline := <-r.deadline
	defer func() { r.deadline <- deadline }()
	if left := deadline.Sub(r.clock.now()); left > 0 && ctx.Err() == nil {
		r.timer.Reset(max(left, time.Millisecond)) // The clock may stand.
		return nil
	}
	close(r.gone)
	if err := ctx.Err(); err != nil {
		return err
	}
	return errTimeout
}

func (r *request) isGone() bool {
	select {
	case <-r.gone:
		return true
	default:
		return false
	}
}

// run plans on s and returns the state for the next plan.
func (r *request) run(s *state.State, log *zap.Logger) *state.State {
	deadline := <-r.deadline
	defer func() { r.deadline <- deadline }()
	r.change, r.err = nil, nil
	if r.isGone() {
		return s
	}
	change, next, err := apply(r.plan, s, log)
	if r.err = err; err != nil || change == nil {
		return s
	}
	r.change = change
	return next
}

// apply contains a panic, as the HTTP server would on the caller's goroutine.
func apply(plan Plan, s *state.State, log *zap.Logger) (change *state.Change, next *state.State, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("planning a change: panic: %v", cause)
			log.Error("a change was dropped", zap.Error(err), zap.ByteString("stack", debug.Stack()))
		}
	}()
	if change, err = plan(s); err != nil || change == nil {
		return nil, nil, err
	}
	next, err = s.Apply(change)
	return change, next, err
}
