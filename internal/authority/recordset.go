package authority

import (
	"context"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// RecordSet returns the values of one set that the caller could create, in
// order. It is Forbidden if the caller could create none there.
func (a *Authority) RecordSet(ctx context.Context, c Caller, name zone.Name, t zone.Type) ([]zone.Record, error) {
	m, err := a.latest(ctx)
	if err != nil {
		return nil, err
	}
	if c, err = m.recheck(c); err != nil {
		return nil, err
	}
	z, err := m.permit(c, zone.Record{Name: name, Type: t})
	if err != nil {
		return nil, err
	}
	if m, err = m.listed(ctx, z); err != nil {
		return nil, err
	}
	set := m.readableSet(c, m.view(m.state, m.now).At(z, name), t)
	slices.SortFunc(set, zone.Record.Compare)
	return set, nil
}

// readableSet copies, from the records of a name, those of type t that c could create.
func (m moment) readableSet(c Caller, records []zone.Record, t zone.Type) []zone.Record {
	return slices.DeleteFunc(slices.Clone(zone.SetOf(records, t)), func(r zone.Record) bool { return !m.may(c, r) })
}

// EditableTypes returns those of types that the holder of a grant may read and
// change at some name.
func (a *Authority) EditableTypes(ctx context.Context, c Caller, types []zone.Type) ([]zone.Type, error) {
	m, err := a.latest(ctx)
	if err != nil {
		return nil, err
	}
	if c, err = m.recheck(c); err != nil || c.Grant == nil {
		return nil, err
	}
	names := c.Grant.SampleNames()
	return slices.DeleteFunc(slices.Clone(types), func(t zone.Type) bool {
		return !slices.ContainsFunc(names, func(name zone.Name) bool { return m.may(c, zone.Record{Name: name, Type: t}) })
	}), nil
}
