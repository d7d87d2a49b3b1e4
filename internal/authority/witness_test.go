package authority

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/storagetest"
)

// A diary is a Witness that notes what it hears.
type diary chan string

func (d diary) Changed([]state.Effect) { d <- "changed" }
func (d diary) Unsure([]state.Effect)  { d <- "unsure" }

func TestTheWitnessHearsWhatBecameOfAnAbandonedWrite(t *testing.T) {
	broken := errors.New("broken")
	for name, c := range map[string]struct {
		store func(do func() error) error
		list  error
		want  string
	}{
		"stored all the same": {func(do func() error) error { return do() }, nil, "changed"},
		"not stored":          {func(func() error) error { return broken }, nil, ""},
		"storage is down":     {func(func() error) error { return broken }, broken, "unsure"},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				heard := make(diary, 2)
				w.witness = heard
				var hangUp context.CancelFunc
				w.ctx, hangUp = context.WithCancel(w.ctx)
				defer hangUp()
				w.handle.Intercept(func(op storagetest.Op, _ string, do func() error) error {
					switch {
					case op == storagetest.Store:
						hangUp()
						time.Sleep(time.Second)
						return c.store(do)
					case op == storagetest.List && w.ctx.Err() != nil && c.list != nil:
						return c.list
					}
					return do()
				})
				w.refused(w.edit(operator, Add, "new A 192.0.2.9"), Unavailable, "canceled")
				time.Sleep(time.Minute)
				got := ""
				for len(heard) > 0 {
					got += <-heard
				}
				if got != c.want {
					t.Errorf("the witness heard %q, want %q", got, c.want)
				}
			})
		})
	}
}
