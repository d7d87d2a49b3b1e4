package authority

import (
	"context"
	"errors"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/storage"
)

// A Witness hears of the changes that this node makes. It is called after the
// commit, from many goroutines, and must not block.
type Witness interface {
	// Changed reports a change that is stored and served.
	Changed(effects []state.Effect)
	// Unsure reports a change that a failing storage may or may not have taken.
	Unsure(effects []state.Effect)
}

// testify tells the witness how a commit with these effects has ended.
func (a *Authority) testify(ctx context.Context, effects []state.Effect, err error) {
	switch {
	case a.witness == nil || len(effects) == 0:
	case err == nil:
		a.witness.Changed(effects)
	case errors.Is(err, storage.ErrUnavailable):
		go a.settle(context.WithoutCancel(ctx), effects)
	}
}

// settle finds out what became of a change whose caller stopped waiting.
// Otherwise a client could stay out of the audit log by hanging up.
func (a *Authority) settle(ctx context.Context, effects []state.Effect) {
	if err := a.store.Sync(ctx); a.store.State().Shows(effects[0]) {
		a.witness.Changed(effects)
	} else if err != nil {
		a.witness.Unsure(effects)
	}
}
