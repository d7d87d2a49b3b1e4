package authority

import (
	"flag"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/storagetest"
	"github.com/caddynamedrop/caddy-namedrop/storage"
)

var faultSeed = flag.Uint64("seed", 1, "the seed of the storage faults")

// persist repeats a step while the storage is unavailable, as a client would.
func persist[T any](step func() (T, error)) (result T, err error) {
	for range 10 {
		if result, err = step(); err == nil || AsError(err).Kind != Unavailable {
			break
		}
		time.Sleep(time.Second)
	}
	return result, err
}

func persisted[T any](w *world, step func() (T, error)) T {
	w.t.Helper()
	result, err := persist(step)
	w.must(err)
	return result
}

// approveAndSwap is one step, since a swap that seems to fail may use up the code.
func (w *world) approveAndSwap() (tokens Tokens, err error) {
	swap := CodeSwap{Client: "https://app.example.org", Redirect: "https://app.example.org/cb"}
	swap.Code, err = w.Approve(w.ctx, Approval{User: "alice", Name: w.name("blog"), Scopes: access.AppScopes(), Client: swap.Client, Redirect: swap.Redirect})
	if err != nil {
		return tokens, err
	}
	return w.SwapCode(w.ctx, swap)
}

func TestAFaultAtAnyCallOfAnAppsLifeLosesNothing(t *testing.T) {
	storagetest.EachCall(t, *faultSeed, func(t *testing.T, faults *storagetest.Sweep) {
		backend := storagetest.New()
		faulty := backend.Handle()
		faulty.Intercept(faults.Intercept)
		// The world joins this store's journal, and so uses its handle.
		store, err := persist(func() (*storage.Store, error) { return storage.Open(t.Context(), faulty, zap.NewNop()) })
		if err != nil {
			t.Fatal(err)
		}
		defer store.Close()
		w := newWorld(t, backend, withPassword("right"))

		signIn := persisted(w, func() (string, error) { return w.SignInByPassword(w.ctx, home, "alice", "right") })
		first, revoked := persisted(w, w.approveAndSwap), persisted(w, w.approveAndSwap)
		tokens := persisted(w, func() (Tokens, error) { return w.Refresh(w.ctx, first.Refresh, "") })
		app := persisted(w, func() (Caller, error) { return w.Authenticate(w.ctx, tokens.Access) })
		const records = "blog A 192.0.2.7\nwww.blog A 192.0.2.8"
		persisted(w, func() (bool, error) { return true, w.edit(app, Set, records) })
		persisted(w, func() (bool, error) { return true, w.RevokeToken(w.ctx, revoked.Access) })
		faults.Settle()

		w.must(store.Close())
		w.must(w.store.Close())
		w = w.reload(withPassword("right"))
		w.must(errorOf(w.SignedIn(w.ctx, signIn)))
		w.must(errorOf(w.Authenticate(w.ctx, tokens.Access)))
		w.refused(errorOf(w.Authenticate(w.ctx, revoked.Access)), Unauthenticated, "revoked")
		w.expect(operator, "blog", records)
		w.refresh(tokens)
	})
}
