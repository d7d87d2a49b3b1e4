package authority

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

var oldco, newco, thirdco = AsUser("oldco"), AsUser("newco"), AsUser("thirdco")

// inRegistry runs a test in which Carol has claimed cafe, and delegated it to oldco.
func inRegistry(t *testing.T, test func(*world)) {
	inWorld(t, func(w *world) {
		w.must(w.claim(asCarol, "cafe"))
		w.must(w.Delegate(w.ctx, asCarol, w.name("cafe"), w.only("ns1.oldco.test.", "ns2.oldco.test.")))
		test(w)
	}, opened, withProviders(t))
}

func withProviders(t *testing.T) setting {
	return func(_ *zone.Layout, opts *Options) {
		opts.Providers = map[zone.Name]access.User{}
		for _, user := range []access.User{"oldco", "newco", "thirdco"} {
			for _, host := range []string{"ns1.", "ns2.", "ns3."} {
				opts.Providers[zonetest.Name(t, host+string(user)+".test")] = user
			}
		}
	}
}

// only returns the change to just these servers.
func (w *world) only(hosts ...string) ServerChange {
	change := ServerChange{Replace: true}
	for _, host := range hosts {
		change.Add = append(change.Add, zone.Nameserver{Name: w.name(host)})
	}
	return change
}

func (w *world) authInfo(c Caller, receiver access.User) string {
	w.t.Helper()
	info, err := w.SetAuthInfo(w.ctx, c, w.name("cafe"), receiver)
	w.must(err)
	return info.Token
}

// seenToken returns the token of cafe as c sees it, or "".
func (w *world) seenToken(c Caller) string {
	if d, err := w.DelegationOf(w.ctx, c, w.name("cafe")); err == nil && d.AuthInfo != nil {
		return d.AuthInfo.Token
	}
	return ""
}

// pullCafe pulls cafe to a provider's first server.
func (w *world) pullCafe(c Caller, token string) error {
	return w.Pull(w.ctx, c, w.name("cafe"), token, w.only("ns1."+string(c.user)+".test."))
}

func TestWhoMaySetViewAndUnsetAToken(t *testing.T) {
	inRegistry(t, func(w *world) {
		entitled := []Caller{oldco, asCarol, asAlice, operator}
		strangers := []Caller{newco, AsUser("bob"), w.given(asCarol, "cafe", "app"), {}}
		for _, setter := range entitled {
			token := w.authInfo(setter, "")
			for _, c := range strangers {
				w.refused(errorOf(w.SetAuthInfo(w.ctx, c, w.name("cafe"), "")), Forbidden, "only the owner")
				w.refused(w.UnsetAuthInfo(w.ctx, c, w.name("cafe")), Forbidden, "only the owner")
				w.shows(w.seenToken(c), "")
			}
			for _, c := range entitled {
				w.shows(w.seenToken(c), token)
			}
			w.must(w.UnsetAuthInfo(w.ctx, setter, w.name("cafe")))
			w.must(w.UnsetAuthInfo(w.ctx, setter, w.name("cafe")))
			w.shows(w.seenToken(operator), "")
		}
	})
}

func TestANamedReceiverSeesTheTokenAndAloneCanUseIt(t *testing.T) {
	inRegistry(t, func(w *world) {
		w.refused(errorOf(w.SetAuthInfo(w.ctx, oldco, w.name("cafe"), "newco")), Forbidden, "receiving provider")
		w.refused(errorOf(w.SetAuthInfo(w.ctx, asCarol, w.name("cafe"), "bob")), Invalid, "not a provider")
		for _, setter := range []Caller{asCarol, asAlice, operator} {
			token := w.authInfo(setter, "newco")
			for _, c := range []Caller{newco, oldco, asCarol, asAlice, operator} {
				w.shows(w.seenToken(c), token)
			}
			w.shows(w.seenToken(thirdco), "")
			w.refused(w.pullCafe(thirdco, token), Forbidden, "another provider")
		}
		w.refused(w.UnsetAuthInfo(w.ctx, newco, w.name("cafe")), Forbidden, "only the owner")
		w.must(w.pullCafe(newco, w.seenToken(newco)))
	})
}

func TestATokenEnds(t *testing.T) {
	const third = "cafe NS ns3.oldco.test."
	for name, end := range map[string]func(*world){
		"after 14 days": func(w *world) {
			w.skip(14*24*time.Hour - time.Minute)
			w.shows(w.seenToken(asCarol) != "", "true")
			w.skip(time.Minute)
		},
		"when unset":    func(w *world) { w.must(w.UnsetAuthInfo(w.ctx, oldco, w.name("cafe"))) },
		"when replaced": func(w *world) { w.authInfo(oldco, "") },
		"when used, though that is undone": func(w *world) {
			w.must(w.pullCafe(thirdco, w.seenToken(asCarol)))
			page, err := w.History(w.ctx, asCarol, HistoryQuery{Limit: 1})
			w.must(err)
			w.must(w.Undo(w.ctx, asCarol, page.Events[0].Change))
			w.expect(asCarol, "cafe", "cafe NS ns1.oldco.test.\ncafe NS ns2.oldco.test.")
		},
		"when the NS records are edited and put back": func(w *world) {
			w.must(w.edit(asCarol, Add, third))
			w.must(w.edit(asCarol, Delete, third))
		},
		"when the claim is taken back and made again": func(w *world) {
			w.must(w.Release(w.ctx, asAlice, w.name("cafe")))
			w.must(w.claim(asCarol, "cafe"))
			w.must(w.Delegate(w.ctx, asCarol, w.name("cafe"), w.only("ns1.oldco.test.", "ns2.oldco.test.")))
		},
		"when the zone has had another owner": func(w *world) {
			sold := w.reload(opened, withProviders(w.t), func(l *zone.Layout, _ *Options) { l.Zones[0].Owner = "bob" })
			sold.shows(sold.seenToken(operator), "")
			sold.must(sold.sweep(w.ctx))
		},
	} {
		t.Run(name, func(t *testing.T) {
			inRegistry(t, func(w *world) {
				token := w.authInfo(asCarol, "")
				end(w)
				w.shows(w.seenToken(operator) == token, "false")
				w.refused(w.pullCafe(newco, token), WrongAuthInfo, "wrong, used or expired")
			})
		})
	}
}

func TestATokenOutlastsOtherEditsAndARestart(t *testing.T) {
	inRegistry(t, func(w *world) {
		token := w.authInfo(asCarol, "")
		w.must(w.edit(asCarol, Set, "cafe 60 NS ns2.oldco.test.\ncafe 60 NS ns1.oldco.test.\ncafe TXT hello"))
		w.must(w.sweep(w.ctx))
		w.skip(time.Hour)
		w.must(w.pullCafe(newco, token))
	})
}

func TestWrongGuessesLimitOnlyWhoMadeThem(t *testing.T) {
	inRegistry(t, func(w *world) {
		token := w.authInfo(asCarol, "")
		for range w.limits.SignInFailures.Burst {
			w.refused(w.pullCafe(thirdco, "CAROL-0000"), WrongAuthInfo, "wrong")
			w.refused(w.Pull(w.ctx, newco, w.name("cafe"), token, w.only()), Invalid, "no name servers")
		}
		w.refused(w.pullCafe(thirdco, token), RateLimited, "sign_in_failures")
		w.must(w.pullCafe(newco, token))
	})
}

// A ledger is a Witness that keeps all effects.
type ledger struct{ effects []state.Effect }

func (l *ledger) Changed(effects []state.Effect) { l.effects = append(l.effects, effects...) }
func (l *ledger) Unsure([]state.Effect)          {}

func TestHistoryAndEventsNameTheMoveButNotTheToken(t *testing.T) {
	inRegistry(t, func(w *world) {
		heard := new(ledger)
		w.witness = heard
		token := w.authInfo(asCarol, "newco")
		w.must(w.pullCafe(newco, token))
		page, err := w.History(w.ctx, asCarol, HistoryQuery{Limit: 10})
		w.must(err)
		var kinds []state.EventKind
		for _, event := range page.Events {
			kinds = append(kinds, event.Kind)
		}
		w.shows(kinds, "[moved edited authinfo_set delegated edited claimed]")
		for _, event := range []*state.Event{&page.Events[0].Event, heard.effects[2].Event} {
			w.shows([]any{event.Actor.User, *event.Delegation}, "[newco {example.com cafe.example.com [ns1.newco.test] oldco newco}]")
		}
		text, err := json.Marshal([]any{page, heard.effects})
		w.must(err)
		w.shows(strings.Contains(string(text), token), "false")
	})
}
