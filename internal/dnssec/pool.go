package dnssec

import (
	"context"
	"time"
)

// shift is how long a paced turn works before it rests for as long.
const shift = time.Millisecond

// A pool bounds how many signatures are made at once.
type pool struct {
	turns chan *turn
	// paced holds each turn to half of a core, so that even a single core has
	// time left for cached answers.
	paced bool
}

type turn struct {
	began  time.Time
	worked time.Duration
}

func newPool(size int, paced bool) pool {
	p := pool{make(chan *turn, max(1, size)), paced}
	for range cap(p.turns) {
		p.turns <- new(turn)
	}
	return p
}

// acquire returns nil if ctx ends first. It takes a free turn even after that:
// a query that has waited in vain for an ALIAS still has an older answer to sign.
func (p pool) acquire(ctx context.Context) (t *turn) {
	select {
	case t = <-p.turns:
	default:
		select {
		case t = <-p.turns:
		case <-ctx.Done():
			return nil
		}
	}
	t.began = time.Now()
	return t
}

func (p pool) release(t *turn) {
	if t.worked += time.Since(t.began); !p.paced || t.worked < shift {
		p.turns <- t
		return
	}
	t.worked = 0
	time.AfterFunc(shift, func() { p.turns <- t })
}
