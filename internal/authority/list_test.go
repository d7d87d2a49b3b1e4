package authority

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/storagetest"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
	"github.com/caddynamedrop/caddy-namedrop/storage"
)

func (w *world) page(c Caller, l Listing) RecordPage {
	w.t.Helper()
	page, err := w.List(w.ctx, c, l)
	w.must(err)
	return page
}

// lists compares a page's total, and the hosts and types on it, with want.
func (w *world) lists(c Caller, l Listing, want string) {
	w.t.Helper()
	page := w.page(c, l)
	got := fmt.Sprint(page.Total)
	for _, r := range page.Records {
		got += fmt.Sprintf(" %s/%s", r.Name.Relative(w.apex), r.Type)
		if r.Fixed {
			got += "!"
		}
	}
	w.shows(got, want)
}

func TestListShowsEachWhatTheyMaySee(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.claim(asCarol, "c"))
		app := w.given(asCarol, "c", "Router")
		w.must(w.edit(app, Add, "c A 192.0.2.1\n_acme-challenge.c TXT x"))
		w.skip(2 * ChallengeLifetime)
		all := Listing{Top: w.apex}
		w.lists(asAlice, all, "6 /NS! /SOA! fixed.app/A! c/A dns/CNAME! ns1/A!")
		w.lists(asAlice, Listing{Top: w.apex, Offset: 2, Limit: 2}, "6 fixed.app/A! c/A")
		w.lists(asAlice, Listing{Top: w.apex, Offset: 9}, "6")
		w.lists(asCarol, all, "1 c/A")
		for _, c := range []Caller{asDave, app, {}} {
			w.refused(errorOf(w.List(w.ctx, c, all)), NotFound, "your names")
		}
		w.refused(errorOf(w.List(w.ctx, asAlice, Listing{Top: w.name("bob.team")})), NotFound, "your names")
		w.refused(errorOf(w.List(w.ctx, asAlice, Listing{Top: w.apex, Offset: -1})), Invalid, "negative")

		facts := func(c Caller) []any {
			r := w.page(c, Listing{Top: w.name("c")}).Records[0]
			return []any{r.Editable, r.SetBy.Name, r.Revoked}
		}
		w.shows(facts(asAlice), "[false Router false]")
		w.must(w.Revoke(w.ctx, asCarol, app.Grant.ID))
		w.shows(facts(asCarol), "[true Router true]")
	}, opened)
}

func TestSearchTakesWordsAsTyped(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.edit(asAlice, Add, "xn--bcher-kva TXT Hello\nto CNAME xn--bcher-kva"))
		for search, want := range map[string]string{
			"BÜCH":                      "2 to/CNAME xn--bcher-kva/TXT",
			"bu\u0308cher.example.com.": "2 to/CNAME xn--bcher-kva/TXT",
			" XN--BCHER  txt ":          "1 xn--bcher-kva/TXT",
			"hELLO":                     "1 xn--bcher-kva/TXT",
			"192.0.2.9":                 "1 fixed.app/A!",
			"nothing":                   "0",
		} {
			w.lists(asAlice, Listing{Top: w.apex, Search: search}, want)
		}
	})
}

func manyRecords(apex zone.Name, count int) func(moment) (*state.Change, error) {
	zc := state.ZoneChange{Apex: apex}
	for i := range count {
		zc.Add = append(zc.Add, zone.AddressRecord(apex.Child(fmt.Sprint("h", i)), 300, home))
	}
	return func(moment) (*state.Change, error) { return &state.Change{Zones: []state.ZoneChange{zc}}, nil }
}

func TestALargeListIsInOrderAndFollowsChanges(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.commit(w.ctx, manyRecords(w.apex, keptIndexSize)))
		search := Listing{Top: w.apex, Search: "h999"}
		w.lists(asAlice, search, "1 h999/A")
		w.must(w.edit(asAlice, Add, "a.h999 TXT x\nh999-a TXT x"))
		w.lists(asAlice, search, "3 h999/A a.h999/TXT h999-a/TXT")
		records := w.page(asAlice, Listing{Top: w.apex, Limit: 2 * keptIndexSize}).Records
		if !slices.IsSortedFunc(records, func(a, b ListedRecord) int { return a.Compare(b.Record) }) {
			t.Error("the records are not in order")
		}
	})
}

func TestListAsksTheProvider(t *testing.T) {
	inHostedWorld(t, func(h *hostedWorld) {
		h.provider.Put(providerAddress("direct"))
		h.lists(asAlice, Listing{Top: h.apex}, "3 app/A app/A direct/A")
	})
}

func TestReplaceIsWholeOrNothing(t *testing.T) {
	inWorld(t, func(w *world) {
		replace := func(c Caller, old, next string) error {
			return errorOf(w.Replace(w.ctx, c, w.ops(Delete, old)[0].Record, w.ops(Create, next)[0].Record))
		}
		w.must(w.edit(asAlice, Add, "x A 192.0.2.1\ny.x TXT y"))
		w.refused(replace(asAlice, "x A 192.0.2.9", "x A 192.0.2.2"), Conflict, "meanwhile")
		w.refused(replace(asAlice, "x A 192.0.2.1", "y.x TXT y"), Conflict, "exists")
		w.refused(replace(asDave, "x A 192.0.2.1", "x A 192.0.2.2"), Forbidden, "another owner")
		w.must(replace(asAlice, "x A 192.0.2.1", "x CNAME example.net."))
		w.must(replace(asAlice, "y.x TXT y", "y.x 60 TXT y"))
		w.expect(asAlice, "x", "x CNAME example.net.\ny.x 60 TXT y")
	})
}

// BenchmarkListOf100000Records has Records, which sorts at each call, as its peer.
func BenchmarkListOf100000Records(b *testing.B) {
	must := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	ctx, apex := b.Context(), zonetest.Name(b, "example.com")
	catalog, err := zone.NewCatalog(zone.Layout{
		Zones: []zone.Spec{{Apex: apex}}, Nameservers: []zone.Nameserver{{Name: apex.Child("ns1"), Addresses: []netip.Addr{home}}},
	})
	must(err)
	store, err := storage.Open(ctx, storagetest.New().Handle(), zap.NewNop())
	must(err)
	defer func() { must(store.Close()) }()
	a := New(Options{Catalog: catalog, Limits: access.DefaultLimits(), Log: zap.NewNop()})
	a.Attach(store)
	must(a.commit(ctx, manyRecords(apex, 100_000)))

	list := func(search string) error {
		return errorOf(a.List(ctx, operator, Listing{Top: apex, Search: search, Offset: 50_000}))
	}
	run := func(name string, call func() error) {
		must(call())
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				must(call())
			}
		})
	}
	run("Records", func() error { return errorOf(a.Records(ctx, operator, apex)) })
	run("page", func() error { return list("") })
	run("search", func() error { return list("H777") })
	run("page after a change", func() error { a.indexes.Clear(); return list("") })
}
