package authority

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

func (w *world) history(c Caller) []HistoryEvent {
	w.t.Helper()
	page, err := w.History(w.ctx, c, HistoryQuery{})
	w.must(err)
	return page.Events
}

func summarize(events []HistoryEvent) (words []string) {
	for _, e := range events {
		words = append(words, string(e.Kind)+strings.Repeat("-", len(e.Removed))+strings.Repeat("+", len(e.Added)))
	}
	return words
}

// change makes an edit, and returns its id.
func (w *world) change(c Caller, action Action, text string) string {
	w.t.Helper()
	time.Sleep(time.Second)
	w.must(w.edit(c, action, text))
	return w.history(operator)[0].Change
}

func TestHistoryShowsEachTheirOwn(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.claim(asDave, "c"))
		earlier := w.change(asDave, Add, "c TXT dave")
		w.must(w.Release(w.ctx, asDave, w.name("c")))
		w.must(w.claim(asCarol, "c"))
		w.given(asCarol, "c", "")
		w.change(operator, Add, "bob.team TXT bob")
		shared := w.change(operator, Add, "c TXT carol\nx TXT alice")
		w.must(w.commit(w.ctx, func(m moment) (*state.Change, error) {
			return m.flattening(w.apex, []state.Flattening{{Name: w.name("c"), Addresses: zonetest.Records(t, w.apex, "c A 192.0.2.1")}}), nil
		}))

		w.shows(summarize(w.history(asCarol)), "[edited+ granted claimed]")
		w.shows(summarize(w.history(asDave)), "[]")
		w.shows(summarize(w.history(AsUser("bob"))), "[edited+]")
		w.shows(summarize(w.history(asAlice)), "[edited++ claimed released edited- edited+ claimed]")
		page, err := w.History(w.ctx, operator, HistoryQuery{Offset: 1, Limit: 2})
		w.must(err)
		w.shows([]any{page.Total, summarize(page.Events), page.Events[0].Zone}, "[8 [edited+ granted] bob.team.example.com]")
		page, err = w.History(w.ctx, asAlice, HistoryQuery{Top: w.name("x")})
		w.must(err)
		w.shows(summarize(page.Events), "[edited+]")
		w.refused(errorOf(w.History(w.ctx, asCarol, HistoryQuery{Top: w.name("x")})), NotFound, "your names")

		w.refused(w.Undo(w.ctx, asCarol, earlier), NotFound, "no change")
		w.refused(w.Undo(w.ctx, operator, earlier), Conflict, "claimed or released")
		w.refused(w.Undo(w.ctx, asCarol, shared), Forbidden, "yours")
		w.refused(w.Undo(w.ctx, asAlice, shared), Forbidden, "yours")
	}, opened)
}

func TestUndoGoesBackOneChangeAfterAnother(t *testing.T) {
	inWorld(t, func(w *world) {
		first := w.change(asAlice, Add, "x 60 A 192.0.2.1\ny.x TXT y")
		second := w.change(asAlice, Set, "x 90 A 192.0.2.2")
		w.refused(w.Undo(w.ctx, asAlice, first), Conflict, "A records of x.example.com have changed")
		w.expect(asAlice, "x", "x 90 A 192.0.2.2\ny.x TXT y")
		w.must(w.Undo(w.ctx, asAlice, second))
		w.expect(asAlice, "x", "x 60 A 192.0.2.1\ny.x TXT y")
		w.refused(w.Undo(w.ctx, asAlice, second), Conflict, "changed since")
		w.must(w.Undo(w.ctx, asAlice, first))
		w.expect(asAlice, "x", "")

		w.change(asAlice, Add, "x A 192.0.2.1")
		removal := w.change(asAlice, Delete, "x A 192.0.2.1")
		w.change(asAlice, Add, "x CNAME example.net.")
		w.refused(w.Undo(w.ctx, asAlice, removal), Conflict, "CNAME")
	})
}

func TestUndoSaysWhatItCannotTakeBack(t *testing.T) {
	inWorld(t, func(w *world) {
		refused := func(words string) {
			t.Helper()
			last := w.history(asAlice)[0]
			w.refused(w.Undo(w.ctx, asAlice, last.Change), Invalid, words)
			w.shows(last.Undoable, "false")
		}
		app := w.given(asAlice, "x", "")
		refused("edited no records")
		w.change(app, Add, "_acme-challenge.x TXT y")
		w.shows(w.history(asAlice)[0].Undoable, "true")
		w.change(app, Delete, "_acme-challenge.x TXT y")
		refused("short-lived")
		var lines strings.Builder
		for i := range state.EventRecords + 1 {
			fmt.Fprintf(&lines, "h%d A 192.0.2.1\n", i)
		}
		w.must(w.revise(w.ctx, asAlice, func(d *draft) error { return errorOf(d.apply(Edit{Ops: w.ops(Add, lines.String())})) }))
		refused("up to 5000 records")
		w.refused(w.moment().checkUndoable(asAlice, HistoryEvent{Event: state.Event{Lost: "a rival"}}), Invalid, "never took effect")
	})
}

func TestUndoReachesTheProvider(t *testing.T) {
	inHostedWorld(t, func(h *hostedWorld) {
		id := h.change(h.app, Set, newAddresses)
		h.must(h.Undo(h.ctx, asAlice, id))
		h.expect(asAlice, "app", "app A 192.0.2.1\napp A 192.0.2.2")
	})
}
