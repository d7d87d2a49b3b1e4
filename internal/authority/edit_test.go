package authority

import (
	"testing"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

func TestTokenIsKeptFromWhatIsNotItsOwn(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.edit(operator, Create, "box A 192.0.2.5"))
		all, blog := w.caller("@", access.ScopeRecords), w.caller("blog", access.ScopeHosts)
		for _, test := range []struct {
			caller        Caller
			record, words string
		}{
			{blog, "myblog A 192.0.2.1", "covers only"},
			{blog, "blog TXT x", "scopes"},
			{blog, "_x.blog A 192.0.2.1", "scopes"},
			{all, "@ NS ns.example.org.", "config"},
			{all, "x DS 1 13 2 00", "DNSSEC"},
			{all, "fixed.app A 192.0.2.1", "fixed"},
			{all, "x.bob.team A 192.0.2.1", "another owner"},
			{all, "app NS ns.example.org.", "hide"},
			{all, "team DNAME example.org.", "hide"},
			{all, "ns1 AAAA 2001:db8::1", "own names"},
			{all, "_acme-challenge.dns TXT x", "own names"},
			{all, "box A 192.0.2.66", "own names"},
			{AsUser("bob"), "x A 192.0.2.1", "another owner"},
			{Caller{}, "x A 192.0.2.1", "another owner"},
		} {
			w.refused(w.edit(test.caller, Create, test.record), Forbidden, test.words)
		}
		w.expect(operator, "@", "box A 192.0.2.5")
	})
}

func TestSetAndDeleteSpareWhatTheTokenCannotTouch(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.edit(operator, Create, "m 60 TXT verify\nm 60 TXT \"v=spf1 a\"\nm A 192.0.2.1"))
		mail := w.caller("m", access.ScopeMail)
		w.must(w.edit(mail, Set, `m 5 TXT "v=spf1 mx"`))
		w.expect(mail, "m", `m 60 TXT "v=spf1 mx"`)
		w.must(w.edit(mail, DeleteSet, "m TXT any"))
		w.expect(operator, "m", "m 60 TXT verify\nm A 192.0.2.1")
	})
}

func TestEditIsAllOrNothing(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.edit(operator, Create, "b A 192.0.2.1"))
		err := w.edit(operator, Create, "a A 192.0.2.1\nb A 192.0.2.1")
		if w.refused(err, Conflict, "exists"); AsError(err).Op != 1 {
			w.t.Errorf("blamed operation %d, want 1", AsError(err).Op)
		}
		w.expect(operator, "@", "b A 192.0.2.1")
	})
}

func TestDeleteConflictingClearsOnlyWhatTheTokenMayTouch(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.edit(operator, Create, "a A 192.0.2.1\nb A 192.0.2.1\nb TXT private"))
		hosts := w.caller("@", access.ScopeHosts)
		force := func(text string) error {
			_, err := w.Edit(w.ctx, hosts, Edit{Ops: w.ops(Set, text), DeleteConflicting: true})
			return err
		}
		w.refused(w.edit(hosts, Set, "a CNAME b"), Conflict, "192.0.2.1")
		w.refused(force("b CNAME a"), Conflict, "cannot change")
		w.refused(force("c A 192.0.2.1\nc CNAME a"), Conflict, "only record")
		w.must(force("a CNAME b"))
		w.expect(operator, "@", "a CNAME b\nb A 192.0.2.1\nb TXT private")
	})
}

func TestSetHasOneTTLAndTheReplyReportsIt(t *testing.T) {
	inWorld(t, func(w *world) {
		records, err := w.Edit(w.ctx, operator, Edit{Ops: w.ops(Create, "a A 192.0.2.1\na 1 A 192.0.2.2\na 600 A 192.0.2.3")})
		w.must(err)
		if len(records) != 3 || records[0].TTL != 1 || records[2].TTL != 1 {
			w.t.Errorf("got %v, want three records with TTL 1", records)
		}
		w.must(w.edit(operator, Set, "a A 192.0.2.1"))
		w.expect(operator, "a", "a A 192.0.2.1")
	})
}

func TestSettingTheSameAgainWritesNothing(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.edit(operator, Set, "a A 192.0.2.1"))
		hosts := w.caller("a", access.ScopeHosts)
		before := w.store.State()
		if w.must(w.edit(hosts, Set, "a A 192.0.2.1")); w.store.State() != before {
			w.t.Error("the state changed")
		}
	})
}

func TestChallengeOfATokenExpiresAndTheOwnersStays(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.edit(AsUser("alice"), Create, "_acme-challenge.a TXT kept"))
		w.must(w.edit(w.caller("a", access.ScopeACME), Create, "_acme-challenge.a TXT left"))
		w.skip(ChallengeLifetime)
		w.expect(operator, "a", "_acme-challenge.a 10 TXT kept")
		if w.must(w.sweep(w.ctx)); w.store.State().Records(w.apex).Len() != 1 {
			w.t.Error("the expired value is still stored")
		}
	})
}

func TestLimitsNameThemselves(t *testing.T) {
	small := func(_ *zone.Layout, o *Options) {
		o.Limits.RecordsPerCall, o.Limits.ValuesPerSet, o.Limits.RecordsPerGrant = 2, 1, 2
		o.Limits.WriteRate = access.Rate{Events: 1, Per: time.Second, Burst: 3}
	}
	inWorld(t, func(w *world) {
		app, err := w.Authenticate(w.ctx, w.connect().Access)
		w.must(err)
		w.refused(w.edit(app, Create, "blog A 192.0.2.1\nblog A 192.0.2.2\nblog A 192.0.2.3"), Invalid, "records_per_call")
		w.refused(w.edit(app, Create, "blog A 192.0.2.1\nblog A 192.0.2.2"), Invalid, "values_per_set")
		w.must(w.edit(app, Create, "a.blog A 192.0.2.1\nb.blog A 192.0.2.1"))
		w.refused(w.edit(app, Create, "c.blog A 192.0.2.1"), Invalid, "records_per_grant")
		err = w.edit(app, Delete, "a.blog A 192.0.2.1")
		w.refused(err, RateLimited, "write_rate")
		time.Sleep(AsError(err).RetryAfter)
		w.must(w.edit(app, Delete, "a.blog A 192.0.2.1"))
	}, small)
}

func TestGrantEndsWithItsOwnerButOutlastsItsZonesAbsence(t *testing.T) {
	inWorld(t, func(w *world) {
		token := w.token("a", access.ScopeHosts)
		without := w.reload(func(l *zone.Layout, _ *Options) { l.Zones = l.Zones[1:] })
		w.must(without.sweep(w.ctx))
		c, err := w.Authenticate(w.ctx, token)
		w.must(err)

		sold := w.reload(func(l *zone.Layout, _ *Options) { l.Zones[0].Owner = "carol" })
		w.refused(sold.edit(c, Create, "a A 192.0.2.1"), Unauthenticated, "no longer owns")
		w.must(sold.sweep(w.ctx))
		w.refused(w.edit(c, Create, "a A 192.0.2.1"), Unauthenticated, "revoked")
	})
}

func TestSerialRisesOnlyWhenFixedRecordsChange(t *testing.T) {
	inWorld(t, func(w *world) {
		serialAfter := func(settings ...setting) uint32 {
			w.must(w.reload(settings...).noteConfig(w.ctx))
			return w.store.State().Serial(w.apex)
		}
		first, same := serialAfter(), serialAfter()
		edited := serialAfter(func(l *zone.Layout, _ *Options) { l.Zones[0].Records = nil })
		if same != first || edited <= first {
			w.t.Errorf("got serials %d, %d, %d", first, same, edited)
		}
	})
}
