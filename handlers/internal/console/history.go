package console

import (
	"cmp"
	"net/http"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// maxEventRecords bounds each side of an event's difference on the page.
const maxEventRecords = 20

var historyPage = newPage[historyView](historyPath, "history")

type historyView struct {
	// Name is empty for all the user's names.
	Name   zone.Name
	Events []event
	Pager  pager
	// Refused is the change whose undoing met Problem. It is empty if the change is not on the page.
	Refused, Problem string

	KeptDays, KeptEvents, ListedRecords int
}

type event struct{ authority.HistoryEvent }

func (e event) Who() string { return describeActor(e.Actor) }

func (e event) Difference() difference { return newDifference(e.Removed, e.Added, maxEventRecords) }

func describeActor(a state.Actor) string {
	if a.Grant != "" {
		return cmp.Or(a.Name, "token "+a.Grant)
	}
	return cmp.Or(a.Name, string(a.User), "the server")
}

func (c *console) showHistory(v *pages.Visit) error { return c.listHistory(v, nil) }

// listHistory shows a page of events, with the refusal of an undo if there is one.
func (c *console) listHistory(v *pages.Visit, refusal error) (err error) {
	view := historyView{
		Pager:    newPager(v),
		KeptDays: int(state.HistoryAge / (24 * time.Hour)), KeptEvents: state.HistoryEvents, ListedRecords: state.EventRecords,
	}
	if v.Query.Get("name") != "" {
		if view.Name, err = queryName(v, "name"); err != nil {
			return err
		}
	}
	var list authority.HistoryPage
	err = view.Pager.fetch(func(offset int) (_ int, err error) {
		list, err = c.service.History(v.Request.Context(), caller(v), authority.HistoryQuery{Top: view.Name, Offset: offset, Limit: pageSize})
		return list.Total, err
	})
	if err != nil {
		return err
	}
	for _, e := range list.Events {
		view.Events = append(view.Events, event{e})
		if e.Undoable && e.Change == v.Form.Get("change") {
			view.Refused = e.Change
		}
	}
	status := http.StatusOK
	if refusal != nil {
		status, view.Problem = v.Explain(refusal)
	}
	historyPage.render(v, status, view)
	return nil
}

func (c *console) undo(v *pages.Visit) error {
	if err := c.service.Undo(v.Request.Context(), caller(v), v.Form.Get("change")); err != nil {
		return c.listHistory(v, err)
	}
	name, _ := queryName(v, "name") // without one, the whole history follows
	c.finish(v, historyPath, name, undone)
	return nil
}
