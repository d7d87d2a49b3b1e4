package authority

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// The refusals of an Update that concern its zone. Each comes with an *Error.
var (
	ErrUnknownZone = errors.New("unknown zone")
	ErrOutsideZone = errors.New("outside the zone")
)

// An Update is a change to one zone that is made only if its prerequisites hold.
type Update struct {
	Zone          zone.Name
	Prerequisites []Prerequisite
	// Ops are as in an Edit. A DeleteSet of zone.TypeANY removes all that the
	// caller may touch at its name.
	Ops []Op
}

// A Prerequisite says what must stand at a name before an Update. It goes by no
// wildcard. To test is to read, so one on a set sees only the values that the caller
// could create. One on a whole name sees every record, but tells of none.
type Prerequisite struct {
	Name zone.Name
	// Type is zone.TypeANY for the name as a whole.
	Type zone.Type
	// Absent asks that there be no such record, instead of at least one.
	Absent bool
	// Values, if any, must be the whole set. Their TTLs do not count.
	Values []zone.Record
}

// An UnmetError has the first prerequisite that does not hold. It wraps a Conflict.
type UnmetError struct{ Prerequisite }

func (e *UnmetError) Error() string {
	return "the prerequisite on " + zone.Record{Name: e.Name, Type: e.Type}.Describe() + " does not hold"
}

func (e *UnmetError) Unwrap() error { return Errorf(Conflict, "%s", e.Error()) }

// Update tests the prerequisites and makes the change in one step. A name that
// is not the caller's, or a prerequisite on what the caller could not create, is
// Forbidden before any is tested.
func (a *Authority) Update(ctx context.Context, c Caller, u Update) error {
	z := a.catalog.Zone(u.Zone)
	if z == nil {
		return fmt.Errorf("%w: %w", ErrUnknownZone, Errorf(NotFound, "%s is not one of this server's zones", u.Zone))
	}
	subjects := u.subjects()
	if err := a.CheckCallSize(len(subjects)); err != nil {
		return err
	}
	var done []zone.Record
	err := a.revise(ctx, c, func(d *draft) (err error) {
		for _, r := range subjects {
			if err := d.checkReach(z, r); err != nil {
				return err
			}
		}
		if err := d.checkPrerequisites(z, u.Prerequisites); err != nil {
			return err
		}
		done, err = d.update(z, u.Ops)
		return err
	})
	if err == nil {
		awaitSpread(ctx, Edit{Ops: u.Ops}, done)
	}
	return err
}

// subjects returns a record for each thing that u tests or changes.
func (u Update) subjects() (records []zone.Record) {
	for _, p := range u.Prerequisites {
		records = append(records, p.subjects()...)
	}
	for _, op := range u.Ops {
		records = append(records, op.Record)
	}
	return records
}

func (p Prerequisite) subjects() []zone.Record {
	if len(p.Values) > 0 {
		return p.Values
	}
	return []zone.Record{{Name: p.Name, Type: p.Type}}
}

// checkReach refuses a record unless it lies in z, at one of the caller's names.
func (d *draft) checkReach(z *zone.Zone, r zone.Record) error {
	switch g := d.caller.Grant; {
	case g != nil && r.Name.Within(z.Apex) && !r.Name.Within(g.Name): // first, so as to reveal no nested zone
		return Errorf(Forbidden, "%s: the grant covers only %s and the names below it", r.Name, g.Name)
	case d.zoneFor(r) != z:
		return fmt.Errorf("%w: %w", ErrOutsideZone, Errorf(Invalid, "%s is not in %s", r.Name, z.Apex))
	case !d.owns(d.caller, z, r.Name):
		return Errorf(Forbidden, "%s: the name belongs to another owner", r.Name)
	}
	return nil
}

func (d *draft) checkPrerequisites(z *zone.Zone, all []Prerequisite) error {
	for _, p := range all {
		if err := d.permitTest(p); err != nil {
			return err
		}
	}
	view := d.view(d, d.now)
	for _, p := range all {
		records := view.At(z, p.Name)
		if p.Type != zone.TypeANY {
			records = d.readableSet(d.caller, records, p.Type)
		}
		if !p.holds(records) {
			return &UnmetError{p}
		}
	}
	return nil
}

func (d *draft) permitTest(p Prerequisite) error {
	if p.Type == zone.TypeANY {
		return d.permitName(p.Name)
	}
	for _, r := range p.subjects() {
		if _, err := d.permit(d.caller, r); err != nil {
			return err
		}
	}
	return nil
}

// holds takes the records that p is about.
func (p Prerequisite) holds(records []zone.Record) bool {
	if len(p.Values) > 0 {
		return hasAll(records, p.Values) && hasAll(p.Values, records)
	}
	return p.Absent == (len(records) == 0)
}

func hasAll(records, wanted []zone.Record) bool {
	return !slices.ContainsFunc(wanted, func(r zone.Record) bool { return !slices.ContainsFunc(records, r.SameValue) })
}

// update returns the records that ops have added or deleted by value or by set.
func (d *draft) update(z *zone.Zone, ops []Op) (done []zone.Record, err error) {
	e := editor{draft: d, sets: map[setKey]*setEdit{}}
	for i, op := range ops {
		var records []zone.Record
		if op.Action == DeleteSet && op.Record.Type == zone.TypeANY {
			err = d.clearName(z, op.Record.Name)
		} else {
			records, err = e.step(op)
		}
		if err != nil {
			return nil, blame(i, err)
		}
		done = append(done, records...)
	}
	return done, nil
}

// clearName removes what the caller may touch at a name. It refuses where the
// caller can have nothing, since success would say that the name had been cleared.
func (d *draft) clearName(z *zone.Zone, name zone.Name) error {
	if dropped := d.drop(z, name, func(zone.Record) bool { return true }); len(dropped) > 0 {
		return nil
	}
	return d.permitName(name)
}

// permitName refuses a name at which the caller could create nothing.
func (d *draft) permitName(name zone.Name) error {
	// Every scope that covers anything at a name covers one of these two types.
	if d.may(d.caller, zone.Record{Name: name, Type: zone.TypeA}) || d.may(d.caller, zone.Record{Name: name, Type: zone.TypeTXT}) {
		return nil
	}
	return Errorf(Forbidden, "%s: no record at this name is yours to change", name)
}
