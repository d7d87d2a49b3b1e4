package authority

import (
	"context"
	"iter"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// HistoryQuery asks for a page of events.
type HistoryQuery struct {
	// Top keeps what happened at and below a name, in the zone that holds it.
	// Without it, all the caller's names count; the IP zone's do not.
	Top           zone.Name
	Offset, Limit int
}

// HistoryPage is the answer to a HistoryQuery.
type HistoryPage struct {
	// Events has the newest first.
	Events []HistoryEvent
	// Total counts the events on all pages.
	Total int
}

// HistoryEvent is an event, cut down to the records that were asked for and
// that the caller may see. Its records must not be modified.
type HistoryEvent struct {
	state.Event
	Zone zone.Name
	// Undoable says that Undo is worth offering. It may yet refuse, for instance
	// because the records have changed since.
	Undoable bool
}

// History returns a page of events, as far back as [state.HistoryAge] and
// [state.HistoryEvents] allow. The operator sees all. A zone's owner sees all in
// the zone but claimants' grants. A claimant sees what has happened in their
// claims since they made them. A Top that is none of the caller's is NotFound.
func (a *Authority) History(ctx context.Context, c Caller, q HistoryQuery) (HistoryPage, error) {
	m, err := a.latest(ctx)
	if err != nil {
		return HistoryPage{}, err
	}
	w, err := newWindow(q.Offset, q.Limit)
	if err != nil {
		return HistoryPage{}, err
	}
	var events []HistoryEvent
	if q.Top == "" {
		events = m.allEvents(c)
	} else if z := m.catalog.Find(q.Top); m.sight(c, z, q.Top) != nil {
		events = slices.Collect(m.events(c, z, q.Top))
	} else {
		return HistoryPage{}, Errorf(NotFound, "%s is not one of your names", q.Top)
	}
	page := HistoryPage{Total: len(events)}
	for i, event := range events {
		if w.holds(i) {
			event.Undoable = m.checkUndoable(c, event) == nil
			page.Events = append(page.Events, event)
		}
	}
	return page, nil
}

// allEvents merges the zones' histories by time. Each keeps its own order, even
// where the nodes' clocks differ.
func (m moment) allEvents(c Caller) (all []HistoryEvent) {
	for _, z := range m.catalog.Zones() {
		if z.IP != nil {
			continue
		}
		var merged []HistoryEvent
		for event := range m.events(c, z, z.Apex) {
			for len(all) > 0 && !event.Time.After(all[0].Time) {
				merged, all = append(merged, all[0]), all[1:]
			}
			merged = append(merged, event)
		}
		if merged != nil {
			all = append(merged, all...)
		}
	}
	return all
}

// events yields what c may see of z's history at and below top, the newest first.
func (m moment) events(c Caller, z *zone.Zone, top zone.Name) iter.Seq[HistoryEvent] {
	return func(yield func(HistoryEvent) bool) {
		v := viewer{caller: c, zone: z, top: top, claims: m.claimsOf(c.user, z)}
		for event := range m.state.History(z.Apex) {
			if !c.oversees(z) && len(v.claims) == 0 {
				return
			}
			if seen, ok := v.see(*event); ok && !yield(HistoryEvent{Event: seen, Zone: z.Apex}) {
				return
			}
			if event.Kind == state.Claimed && event.Lost == "" {
				v.claims = slices.DeleteFunc(v.claims, func(claim *access.Claim) bool { return claim.ID == event.Claim.ID })
			}
		}
	}
}

// A viewer goes back through a zone's history.
type viewer struct {
	caller Caller
	zone   *zone.Zone
	top    zone.Name
	// claims are those of the caller's that had been made at the time reached.
	claims []*access.Claim
}

func (v viewer) sees(name zone.Name) bool {
	within := func(claim *access.Claim) bool { return name.Within(claim.Name) }
	return name.Within(v.top) && (v.caller.oversees(v.zone) || slices.ContainsFunc(v.claims, within))
}

// see returns as much of an event as the viewer sees, or false if that is nothing.
func (v viewer) see(e state.Event) (state.Event, bool) {
	c, all := v.caller, v.caller.oversees(v.zone)
	switch {
	case e.Kind == state.Flattened, e.Lost != "" && !all && e.Actor.User != c.user:
		return e, false
	case e.Claim != nil:
		return e, v.sees(e.Claim.Name)
	case e.Delegation != nil:
		return e, v.sees(e.Delegation.Name)
	case e.Service != nil:
		return e, v.sees(e.Service.Name)
	case e.Grant != nil:
		return e, v.sees(e.Grant.Name) && (c.isOperator() || e.Grant.Owner == c.user || all && e.Grant.Claim == "")
	case len(e.Removed)+len(e.Added) == 0: // It names no records, so it may concern any.
		return e, all || e.Actor.User == c.user
	}
	e.Removed, e.Added = v.filter(e.Removed), v.filter(e.Added)
	e.RemovedCount, e.AddedCount = len(e.Removed), len(e.Added)
	return e, e.RemovedCount+e.AddedCount > 0
}

func (v viewer) filter(records zone.Records) zone.Records {
	hidden := func(r zone.Record) bool { return !v.sees(r.Name) }
	if !slices.ContainsFunc(records, hidden) {
		return records
	}
	return slices.DeleteFunc(slices.Clone(records), hidden)
}
