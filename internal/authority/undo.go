package authority

import (
	"context"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Undo takes back what a change did to records, as a new change, all or
// nothing. id is an event's Change. Services follow their records; grants and
// claims are not brought back.
//
// It is NotFound if the caller's history has no such change; Forbidden if not
// all its records are the caller's; Invalid if it was lost, changed no records,
// is too large to be listed, or removed a challenge; and a Conflict if one of
// its record sets is no longer as it left it, or has changed hands.
func (a *Authority) Undo(ctx context.Context, c Caller, id string) error {
	return a.revise(ctx, c, func(d *draft) error {
		edits, err := d.editsOf(id)
		if err != nil {
			return err
		}
		var removals, additions []Op
		for _, event := range edits {
			if err := d.checkUndo(event); err != nil {
				return err
			}
			removals, additions = appendOps(removals, Delete, event.Added), appendOps(additions, Create, event.Removed)
			d.undoServices(event)
		}
		_, err = d.apply(Edit{Ops: append(removals, additions...)})
		return err
	})
}

func appendOps(ops []Op, action Action, records []zone.Record) []Op {
	for _, r := range records {
		ops = append(ops, Op{action, r})
	}
	return ops
}

// editsOf returns the whole events in which a change edited records, if the
// caller sees any part of the change.
func (d *draft) editsOf(id string) (edits []HistoryEvent, err error) {
	known := false
	for _, z := range d.catalog.Zones() {
		for event := range d.events(d.caller, z, z.Apex) {
			known = known || event.Change == id
		}
		for event := range d.state.History(z.Apex) {
			if event.Change == id && event.Kind == state.Edited {
				edits = append(edits, HistoryEvent{Event: *event, Zone: z.Apex})
			}
		}
	}
	switch {
	case !known:
		return nil, Errorf(NotFound, "there is no change %q in your history", id)
	case edits == nil:
		return nil, Errorf(Invalid, "the change cannot be undone: it edited no records")
	}
	return edits, nil
}

// checkUndoable returns why c cannot undo an event, whatever has happened since.
func (m moment) checkUndoable(c Caller, e HistoryEvent) error {
	records := slices.Concat(e.Removed, e.Added)
	switch {
	case e.Lost != "":
		return Errorf(Invalid, "the change cannot be undone: it never took effect")
	case len(records) == 0:
		return Errorf(Invalid, "the change cannot be undone: the history lists only changes of up to %d records", state.EventRecords)
	case slices.ContainsFunc(records, func(r zone.Record) bool { return !m.may(c, r) }):
		return Errorf(Forbidden, "the change cannot be undone: not all of its records are yours to change")
	case e.Inexact:
		return Errorf(Invalid, "the change cannot be undone: it crossed with another, and did more than the history lists")
	case slices.ContainsFunc(e.Removed, func(r zone.Record) bool { return r.Expires != 0 }):
		return Errorf(Invalid, "the change cannot be undone: it removed a short-lived record, which is not brought back")
	}
	return nil
}

// checkUndo returns why an event cannot be undone now.
func (d *draft) checkUndo(e HistoryEvent) error {
	if err := d.checkUndoable(d.caller, e); err != nil {
		return err
	}
	z := d.catalog.Zone(e.Zone)
	since := d.since(e)
	for _, r := range slices.Concat(e.Removed, e.Added) {
		if r.Name != z.Apex && since.claims[z.Apex.Toward(r.Name)] {
			return Errorf(Conflict, "the change cannot be undone: %s has been claimed or released since", z.Apex.Toward(r.Name))
		}
		if len(since.sets[setKey{r.Name, r.Type}]) > 0 {
			return changedSince(r)
		}
	}
	// The history does not list what was done at a provider, or by a large change.
	for _, r := range e.Added {
		if !slices.ContainsFunc(d.at(z, r.Name), func(now zone.Record) bool { return now.SameValue(r) && now.TTL == r.TTL }) {
			return changedSince(r)
		}
	}
	for _, r := range e.Removed {
		unknown := func(now zone.Record) bool { return now.Type == r.Type && !slices.ContainsFunc(e.Added, now.SameValue) }
		if since.unlisted && slices.ContainsFunc(d.at(z, r.Name), unknown) {
			return changedSince(r)
		}
	}
	return nil
}

func changedSince(r zone.Record) error {
	return Errorf(Conflict, "the change cannot be undone: the %s records of %s have changed since", r.Type, r.Name)
}

// An aftermath is what the events after one add up to.
type aftermath struct {
	// sets counts how often each value was added, less how often it was removed.
	// It holds no zeros, so a change and its undoing leave a set empty.
	sets map[setKey]map[setValue]int
	// claims holds the names that were claimed or released.
	claims map[zone.Name]bool
	// unlisted is set if an edit was too large to be listed.
	unlisted bool
}

type setValue struct {
	data string
	ttl  uint32
}

func (m moment) since(e HistoryEvent) aftermath {
	a := aftermath{sets: map[setKey]map[setValue]int{}, claims: map[zone.Name]bool{}}
	for later := range m.state.History(e.Zone) {
		switch {
		case later.Change == e.Change && later.Kind == state.Edited:
			return a
		case later.Lost != "":
		case later.Claim != nil:
			a.claims[later.Claim.Name] = true
		case later.Kind == state.Edited:
			a.unlisted = a.unlisted || later.RemovedCount+later.AddedCount > state.EventRecords
			a.count(later.Added, 1)
			a.count(later.Removed, -1)
		}
	}
	return a
}

func (a aftermath) count(records []zone.Record, step int) {
	for _, r := range records {
		key, value := setKey{r.Name, r.Type}, setValue{r.Data, r.TTL}
		if a.sets[key] == nil {
			a.sets[key] = map[setValue]int{}
		}
		if a.sets[key][value] += step; a.sets[key][value] == 0 {
			delete(a.sets[key], value)
		}
	}
}
