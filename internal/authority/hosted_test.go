package authority

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/libdns/libdns"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/caddynamedrop/caddy-namedrop/internal/hosted"
	"github.com/caddynamedrop/caddy-namedrop/internal/hosted/hostedtest"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/storagetest"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const providerKey = "s3cret/key"

var errProvider = errors.New("GET https://api.example.net/?key=s3cret%2Fkey with " + providerKey + ": 500")

// A hostedWorld has example.com at a provider, and serves in.app.example.com.
type hostedWorld struct {
	*world
	provider *hostedtest.Provider
	app      Caller
	hosting  setting
	logs     *observer.ObservedLogs
}

var atFirst = []string{"app 300 A 192.0.2.1", "app 300 A 192.0.2.2", "app 300 A not-an-address", "app 300 WEIRD x"}

func inHostedWorld(t *testing.T, test func(*hostedWorld)) {
	h := &hostedWorld{provider: new(hostedtest.Provider)}
	for _, line := range atFirst {
		f := strings.Fields(line)
		h.provider.Put(libdns.RR{Name: f[0], TTL: 300 * time.Second, Type: f[2], Data: f[3]})
	}
	core, logs := observer.New(zap.InfoLevel)
	locker := storagetest.New()
	h.hosting = func(layout *zone.Layout, opts *Options) {
		apex := layout.Zones[0].Apex
		layout.Zones = []zone.Spec{{Apex: apex, Owner: "alice", Hosted: true}, {Apex: apex.Child("app").Child("in"), Owner: "alice"}}
		opts.Hosts = map[zone.Name]*hosted.Host{apex: hosted.New(apex, h.provider, []string{providerKey})}
		opts.Locker, opts.Log = locker, zap.New(core)
	}
	inWorld(t, func(w *world) {
		h.world, h.logs, h.app = w, logs, w.caller("app", "records")
		test(h)
		w.skip(time.Hour) // for calls that were given up on
	}, h.hosting)
}

func (h *hostedWorld) holds(want ...string) {
	h.t.Helper()
	if got := h.provider.Lines(); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		h.t.Errorf("the provider holds %q, want %q", got, want)
	}
}

func (h *hostedWorld) edits() []*state.Event {
	return slices.DeleteFunc(slices.Collect(h.store.State().History(h.apex)), func(e *state.Event) bool { return e.Kind != state.Edited })
}

// once lets fault stand in for the first call of one kind.
func once(call string, fault func(do func(int)) error) func(string, func(int)) error {
	first := make(chan struct{}, 1)
	first <- struct{}{}
	return func(this string, do func(int)) error {
		if this == call && len(first) > 0 {
			<-first
			return fault(do)
		}
		do(hostedtest.All)
		return nil
	}
}

const newAddresses = "app A 192.0.2.3\napp A 192.0.2.4"

func TestProvidersThatDifferEndWithTheSameRecords(t *testing.T) {
	for name, quirks := range map[string]func() hostedtest.Quirks{
		"exact":           func() hostedtest.Quirks { return hostedtest.Quirks{} },
		"deletes sets":    func() hostedtest.Quirks { return hostedtest.Quirks{DeletesSets: true} },
		"append replaces": func() hostedtest.Quirks { return hostedtest.Quirks{AppendReplaces: true} },
		"fails after applying": func() hostedtest.Quirks {
			return hostedtest.Quirks{Around: once("delete", func(do func(int)) error { do(hostedtest.All); return errProvider })}
		},
	} {
		t.Run(name, func(t *testing.T) {
			inHostedWorld(t, func(h *hostedWorld) {
				h.provider.Quirks = quirks()
				h.must(h.edit(h.app, Set, newAddresses))
				h.holds("app 300 A 192.0.2.3", "app 300 A 192.0.2.4", atFirst[2], atFirst[3])
				h.expect(h.app, "app", newAddresses)
				if e := h.edits(); len(e) != 1 || len(e[0].Removed) != 2 || len(e[0].Added) != 2 || e[0].Actor.Grant != h.app.Grant.ID {
					t.Errorf("the history has %+v", e)
				}
				if records, _ := h.Records(h.ctx, h.app, h.apex); records[0].Grant() != h.app.Grant.ID {
					t.Errorf("the record is from %+v", records[0].Source)
				}
			})
		})
	}
}

func TestAFailedChangeAtAProviderIsUndone(t *testing.T) {
	for name, c := range map[string]struct {
		call  string
		fault func(do func(int)) error
		kind  Kind
		words string
	}{
		"midway in appending": {"append", func(do func(int)) error { do(1); return errProvider }, ProviderFailed, "was not made"},
		"midway in deleting":  {"delete", func(do func(int)) error { do(1); return errProvider }, ProviderFailed, "was not made"},
		"panic":               {"delete", func(func(int)) error { panic(errProvider) }, ProviderFailed, "was not made"},
		"hang":                {"delete", func(func(int)) error { time.Sleep(10 * time.Minute); return nil }, ProviderTimeout, "may yet take effect"},
	} {
		t.Run(name, func(t *testing.T) {
			inHostedWorld(t, func(h *hostedWorld) {
				ctx, leave := context.WithCancel(h.ctx)
				defer leave()
				h.provider.Around = once(c.call, func(do func(int)) error { leave(); return c.fault(do) })
				_, err := h.Edit(ctx, h.app, Edit{Ops: h.ops(Set, newAddresses)})
				h.refused(err, c.kind, c.words)
				h.holds(atFirst...)
				if standing := AsError(err).Standing; len(standing) != 2 || standing[0].Value() != "192.0.2.1" || len(h.edits()) > 0 {
					t.Errorf("standing: %v; history: %v", standing, h.edits())
				}
				logged := fmt.Sprint(h.logs.All()[0].ContextMap())
				if strings.Contains(err.Error(), "api.example") || strings.Contains(logged, "s3cret") {
					t.Errorf("the provider's settings show in %q or %q", err, logged)
				}
			})
		})
	}
}

func TestWhatCannotBeUndoneIsReportedAndJournaled(t *testing.T) {
	inHostedWorld(t, func(h *hostedWorld) {
		h.provider.Around = func(call string, do func(int)) error {
			if call == "delete" {
				return errProvider
			}
			do(hostedtest.All)
			return nil
		}
		err := h.edit(h.app, Set, "app A 192.0.2.3")
		h.refused(err, ProviderFailed, "could not be undone")
		if e := h.edits(); len(AsError(err).Standing) != 3 || len(e) != 1 || len(e[0].Added) != 1 || len(e[0].Removed) != 0 {
			t.Errorf("standing: %v; history: %+v", AsError(err).Standing, e)
		}
	})
}

func TestAProviderThatCannotBeReadBackLeavesTheOutcomeOpen(t *testing.T) {
	inHostedWorld(t, func(h *hostedWorld) {
		h.provider.Around = func(_ string, do func(int)) error {
			if h.provider.Writes() > 0 {
				return errProvider
			}
			do(hostedtest.All)
			return nil
		}
		err := h.edit(h.app, Add, "_acme-challenge.app TXT x")
		h.refused(err, ProviderFailed, "could not be read back")
		if AsError(err).Standing != nil {
			t.Errorf("standing: %v", AsError(err).Standing)
		}
		h.refused(h.edit(h.app, Add, "app TXT x"), ProviderFailed, "nothing was changed")
		h.provider.Around = nil
		h.skip(ChallengeLifetime)
		h.must(h.expireHosted(h.ctx, h.apex))
		h.holds(atFirst...)
	})
}

func TestAValueThatTheProviderAltersIsTakenBack(t *testing.T) {
	inHostedWorld(t, func(h *hostedWorld) {
		h.provider.Quotes = true
		h.refused(h.edit(h.app, Add, "app TXT x"), ProviderFailed, "was not made")
		h.holds(atFirst...)
	})
}

func TestTheReplyHasTheTTLThatTheProviderChose(t *testing.T) {
	inHostedWorld(t, func(h *hostedWorld) {
		h.must(h.edit(h.app, Add, "www.app A 192.0.2.1"))
		h.must(h.edit(h.app, Set, "www.app 60 A 192.0.2.1"))
		h.expect(h.app, "www.app", "www.app 60 A 192.0.2.1")
		h.provider.TTL = time.Hour
		for range 2 {
			records, err := h.Edit(h.ctx, h.app, Edit{Ops: h.ops(Set, "www.app 60 A 192.0.2.2")})
			if err != nil || records[0].TTL != 3600 {
				t.Errorf("got %v, %v", records, err)
			}
		}
	})
}

func TestEverythingIsCheckedBeforeTheFirstWriteToAProvider(t *testing.T) {
	inHostedWorld(t, func(h *hostedWorld) {
		const good = "new.app A 192.0.2.7\n"
		h.refused(h.edit(h.app, Add, good+"other A 192.0.2.7"), Forbidden, "covers only")
		h.refused(h.edit(h.app, Add, good+"app CNAME example.net."), Conflict, "only record")
		h.refused(h.edit(h.app, Add, good+"in.app A 192.0.2.7"), Invalid, "one call for each")
		h.refused(h.edit(h.app, Add, "in.app A 192.0.2.7\n"+good), Invalid, "one call for each")
		h.refused(h.edit(h.app, Add, good+"a.b.app SRV 0 0 1 example.net."), Invalid, "cannot take")
		h.refused(h.edit(h.caller("@", "records"), Add, "* A 192.0.2.7"), Forbidden, "server's own names")
		if n := h.provider.Writes(); n > 0 {
			t.Errorf("%d writes", n)
		}
		h.expect(h.app, "in.app", "")
	})
}

func TestNeighboursOutsideTheScopeSurviveAtAProvider(t *testing.T) {
	inHostedWorld(t, func(h *hostedWorld) {
		h.provider.DeletesSets = true
		h.provider.Put(libdns.RR{Name: "app", TTL: time.Hour, Type: "TXT", Data: "a"}, libdns.RR{Name: "app", TTL: time.Minute, Type: "TXT", Data: "b"})
		before, mail := h.provider.Lines(), h.caller("app", "namedrop-mail")
		h.must(h.edit(mail, Set, `app TXT "v=spf1 mx -all"`))
		h.must(h.edit(mail, Set, `app TXT "v=spf1 -all"`))
		h.must(h.edit(mail, DeleteSet, `app TXT "v=spf1 -all"`))
		h.holds(before...)
	})
}

func TestARevokedGrantWritesNoMoreToAProvider(t *testing.T) {
	for _, during := range []string{"get", "append"} {
		inHostedWorld(t, func(h *hostedWorld) {
			h.provider.Around = once(during, func(do func(int)) error {
				do(hostedtest.All)
				return h.Revoke(h.ctx, operator, h.app.Grant.ID)
			})
			h.refused(h.edit(h.app, Set, newAddresses), Unauthenticated, "revoked")
			h.holds(atFirst...)
			if during == "get" && h.provider.Writes() > 0 {
				t.Error("the provider was written to")
			}
		})
	}
}

func TestASlowProviderTakesOneChangeAtATimeAndStallsNoOtherZone(t *testing.T) {
	inHostedWorld(t, func(h *hostedWorld) {
		h.provider.Around = func(_ string, do func(int)) error { time.Sleep(2 * time.Second); do(hostedtest.All); return nil }
		var calls sync.WaitGroup
		for i, w := range []*world{h.world, h.reload(h.hosting), h.world} {
			calls.Go(func() {
				if err := w.edit(h.app, Set, fmt.Sprintf("www.app A 192.0.2.%d", i)); err != nil {
					t.Error(err)
				}
			})
		}
		time.Sleep(time.Second)
		start := time.Now()
		h.must(h.edit(h.app, Set, "in.app A 192.0.2.7"))
		if waited := time.Since(start); waited >= time.Second {
			t.Errorf("a served zone waited %v", waited)
		}
		calls.Wait()
		if lines := h.provider.Lines(); len(lines) != len(atFirst)+1 {
			t.Errorf("the provider holds %q", lines)
		}
	})
}

func TestUpkeepDeletesExpiredChallengesAtTheProvider(t *testing.T) {
	inHostedWorld(t, func(h *hostedWorld) {
		ctx, stop := context.WithCancel(h.ctx)
		defer stop()
		go h.Maintain(ctx)
		h.must(h.edit(operator, Add, "_acme-challenge.app TXT stays"))
		before := h.provider.Lines()
		h.must(h.edit(h.app, Add, "_acme-challenge.app TXT goes"))
		time.Sleep(ChallengeLifetime - time.Second)
		h.holds(append([]string{"_acme-challenge.app 10 TXT goes"}, before...)...)
		time.Sleep(2 * expiryInterval)
		h.holds(before...)
		if left := h.moment().expiredIn(h.apex); left != nil {
			t.Errorf("still stored: %v", left)
		}
	})
}

func TestRecordsChangedAtTheProviderDoNotBlockTheJournal(t *testing.T) {
	inHostedWorld(t, func(h *hostedWorld) {
		h.must(h.edit(h.app, Add, "www.app CNAME example.net."))
		_, err := h.provider.DeleteRecords(h.ctx, "", []libdns.Record{libdns.CNAME{Name: "www.app", TTL: 300 * time.Second, Target: "example.net."}})
		h.must(err)
		h.must(h.edit(h.app, Add, "www.app A 192.0.2.1"))
		if e := h.edits(); len(e) != 2 {
			t.Errorf("the history has %+v", e)
		}
	})
}
