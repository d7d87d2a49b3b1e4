package authority

import (
	"context"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Action is what an Op does with its record.
type Action int

// The actions.
const (
	// Create adds the record, and refuses one that exists.
	Create Action = iota + 1
	// Add adds the record unless it exists.
	Add
	// Set replaces the record's set, as far as the caller may touch it, by the
	// records that the Edit sets there.
	Set
	// Delete removes the record if it exists.
	Delete
	// DeleteSet removes the values of a set that the caller may touch. It needs
	// only the record's name and type.
	DeleteSet
)

// Op is one step of an Edit. A TTL of 0 means that of the set that is added to,
// or else the default.
// Of the record's Source only the comment counts; without a Source, a value
// that exists keeps its comment.
type Op struct {
	Action Action
	Record zone.Record
}

// Edit is a list of steps that take effect together or not at all.
type Edit struct {
	Ops []Op
	// DeleteConflicting removes the records that stand in the way of new ones,
	// if the caller may touch them.
	DeleteConflicting bool
}

// CheckCallSize refuses a call with too many records. Edit does so too; this
// lets an adapter refuse before it parses them.
func (a *Authority) CheckCallSize(records int) error {
	if limit := a.limits.RecordsPerCall; records > limit {
		return Errorf(Invalid, "the call has %d records: the limit records_per_call is %d", records, limit)
	}
	return nil
}

// Edit changes records, and returns those that it created, set or deleted.
func (a *Authority) Edit(ctx context.Context, c Caller, edit Edit) (records []zone.Record, err error) {
	if err := a.CheckCallSize(len(edit.Ops)); err != nil {
		return nil, err
	}
	var last *draft
	err = a.revise(ctx, c, func(d *draft) (err error) {
		last = d
		records, err = d.apply(edit)
		return err
	})
	if err != nil {
		return nil, err
	}
	awaitSpread(ctx, edit, records)
	if last.standing.Len() > 0 {
		takeTTLs(records, last.standing)
	}
	return records, nil
}

// revise commits what steps does to a draft. steps may run several times. If
// they reach a hosted zone, they run again on its provider's records.
func (a *Authority) revise(ctx context.Context, c Caller, steps func(*draft) error) error {
	if err := a.pace(c); err != nil {
		return err
	}
	var hosted zone.Name
	err := a.commit(ctx, func(m moment) (*state.Change, error) {
		d, err := m.draft(c)
		if err != nil {
			return nil, err
		}
		if err := steps(d); len(d.reached) > 0 {
			hosted = d.reached[0]
			return nil, nil
		} else if err != nil {
			return nil, err
		}
		hosted = ""
		return d.change()
	})
	if err != nil || hosted == "" {
		return err
	}
	return a.reviseHosted(ctx, c, hosted, steps)
}
