// Package storage keeps the state durable on a certmagic.Storage, as a journal
// of changes plus snapshots, and follows what other nodes write there.
// docs/storage.md describes the format.
//
// It serves this module and is not an API for other programs. Of this module
// it may import only internal/state.
package storage

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/caddyserver/certmagic"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
)

// PollInterval is how often a Store looks for the changes of other nodes.
const PollInterval = 200 * time.Millisecond

// answerTimeout bounds Commit and Sync. It is well above lockPatience, so that
// a write outlasts the lock of a dead node.
const answerTimeout = 13 * time.Second

// ErrUnavailable wraps every storage failure or timeout. A Commit that returns
// it may still take effect.
var ErrUnavailable = errors.New("storage is unavailable")

var (
	errClosed  = errors.New("the store is closed")
	errTimeout = errors.New("no answer in time")
)

func unavailable(cause error) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, cause)
}

// A Plan derives a change from the current state, or nil if there is nothing
// to write. It may run several times, on another goroutine, but never after
// its Commit has returned. It must not call Commit or Sync.
type Plan func(*state.State) (*state.Change, error)

// Health tells how the storage has behaved.
type Health struct {
	Errors   uint64    // reads, writes and compactions that failed
	LastSync time.Time // when this node was last known to be up to date
}

// A Store is one Caddy config's access to the state. It is safe for concurrent use.
type Store struct {
	journal *journal
	id      string
	close   func() error
}

// Open loads the state from backend, or shares it with an open Store on the
// same storage. It writes the marker of a new store and never waits for a
// lock. ctx bounds the opening only.
func Open(ctx context.Context, backend certmagic.Storage, log *zap.Logger) (*Store, error) {
	return open(ctx, backend, log, joinOrStart)
}

// An opener returns a journal that h is attached to, with a reference in the pool.
type opener func(ctx context.Context, h *handle, storeID string) (*journal, error)

func open(ctx context.Context, backend certmagic.Storage, log *zap.Logger, get opener) (*Store, error) {
	h := newHandle(ctx, backend, log)
	var j *journal
	storeID, err := h.identify(ctx)
	if err == nil {
		j, err = get(ctx, h, storeID)
	}
	if err != nil {
		h.close()
		return nil, unavailable(err)
	}
	return &Store{journal: j, id: storeID, close: sync.OnceValue(func() error { return j.leave(h) })}, nil
}

// Close ends the use of the back end that s was opened with, after a bounded
// wait for the calls in flight. Commit and Sync keep working as long as another
// Store shares the state. Close is idempotent.
func (s *Store) Close() error { return s.close() }

// State returns the newest state that this node knows, even after Close.
func (s *Store) State() *state.State { return s.journal.published.Load().state }

// Changed returns a channel that is closed when a newer state is published.
// To miss none, call it before State.
func (s *Store) Changed() <-chan struct{} { return s.journal.published.Load().outdated }

// Health reports on the storage without calling it.
func (s *Store) Health() Health {
	s.journal.mu.Lock()
	defer s.journal.mu.Unlock()
	return s.journal.health
}

// Commit runs plan on the newest state and stores its change. If it returns
// nil, the change is durable and State has it. An error of the plan, or of
// applying its change, is returned as it is.
func (s *Store) Commit(ctx context.Context, plan Plan) error {
	r := newRequest(plan, &s.journal.clock)
	if err := s.journal.submit(ctx, s.journal.commits, r); err != nil {
		return err
	}
	return r.wait(ctx)
}

// Sync returns once State has every change that any node acknowledged before
// the call. Concurrent calls share one look at the storage.
func (s *Store) Sync(ctx context.Context) error {
	r := newRequest(nil, &s.journal.clock)
	if err := s.journal.submit(ctx, s.journal.syncs, r); err != nil {
		return err
	}
	return r.wait(ctx)
}
