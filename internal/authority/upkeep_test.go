package authority

import (
	"context"
	"maps"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// after returns the world once it has been down for a while and done its upkeep.
func (w *world) after(downtime time.Duration, settings ...setting) *world {
	w.must(w.store.Close())
	time.Sleep(downtime)
	w = w.reload(settings...)
	ctx, cancel := context.WithTimeout(w.ctx, upkeepInterval/2)
	defer cancel()
	w.Maintain(ctx)
	synctest.Wait()
	return w
}

func (w *world) wantStored(grants int, secrets ...access.Kind) {
	w.t.Helper()
	var kinds []access.Kind
	for _, secret := range w.store.State().Secrets() {
		kinds = append(kinds, secret.Kind)
	}
	slices.Sort(kinds)
	slices.Sort(secrets)
	if n := len(maps.Collect(w.store.State().Grants())); n != grants || !slices.Equal(kinds, secrets) {
		w.t.Errorf("stored are %d grants and the secrets %v, want %d and %v", n, kinds, grants, secrets)
	}
}

func TestUpkeepCollectsAllThatHasEnded(t *testing.T) {
	settings := []setting{withPassword("right"), withIPZone(zone.IPPolicy{})}
	inWorld(t, func(w *world) {
		w.approve()
		tokens := w.connect()
		w.must(errorOf(w.NewLink(w.ctx, "alice")))
		w.must(errorOf(w.SignInByPassword(w.ctx, home, "alice", "right")))
		_, _, err := w.Issue(w.ctx, operator, TokenRequest{Name: w.name("app"), Scopes: access.AllScopes(), Expires: time.Now().Add(time.Hour)})
		w.must(err)
		w.must(w.ask("192.0.2.7"))
		w.must(w.edit(testSolver, Add, "_acme-challenge.ip TXT a"))

		w = w.after(0, settings...)
		w.wantStored(3, access.KindCode, access.KindCode, access.KindToken, access.KindToken,
			access.KindRefresh, access.KindFamily, access.KindLink, access.KindSignIn)
		w = w.after(SignInLifetime, settings...).after(0, settings...) // Secrets go a sweep after their grant.
		w.wantStored(1, access.KindRefresh, access.KindFamily)
		if n := w.store.State().Records(w.name("ip")).Len(); n != 0 {
			t.Errorf("%d short-lived records are left", n)
		}
		w.must(w.RevokeToken(w.ctx, tokens.Refresh))
		w.after(0, settings...).wantStored(0)
	}, settings...)
}

func TestTheHistoryOfAnIdleZoneAgesOut(t *testing.T) {
	inWorld(t, func(w *world) {
		const half = state.HistoryAge/2 + pruneSlack
		w = w.after(0)
		w.must(w.edit(operator, Add, "old A 192.0.2.7"))
		w = w.after(half)
		w.must(w.edit(operator, Add, "new A 192.0.2.8"))
		serial := w.store.State().Serial(w.apex)
		for _, want := range []int{1, 0, 0} {
			w = w.after(half)
			if events := slices.Collect(w.store.State().History(w.apex)); len(events) != want {
				t.Errorf("%d events are left, want %d", len(events), want)
			}
		}
		if got := w.store.State().Serial(w.apex); got != serial {
			t.Errorf("the serial moved from %d to %d", serial, got)
		}
		w.expect(operator, "@", "old A 192.0.2.7\nnew A 192.0.2.8")
	})
}
