package authority

import (
	"context"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/hosted"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// RevokeWithRecords is Revoke, but also removes the records that the grant set
// and nobody has replaced since, in the same change. If a zone's provider fails
// to remove them, the grant stays, and Revoke can still end it. A grant for
// templates has its services disconnected instead, as they share records.
func (a *Authority) RevokeWithRecords(ctx context.Context, c Caller, id string) error {
	m, err := a.latest(ctx)
	if err != nil {
		return err
	}
	if g := m.state.Grant(id); g != nil && g.ForTemplates() {
		return m.revokeWithServices(ctx, c, id)
	}
	return a.commitEnding(ctx, c, func(m moment) (ending, error) {
		change, err := m.revoking(c, id)
		if err != nil {
			return ending{}, err
		}
		e := ending{change: change, top: m.state.Grant(id).Name}
		e.takes = func(apex zone.Name, r zone.Record) bool {
			return r.Grant() == id && m.owns(c, m.catalog.Zone(apex), r.Name)
		}
		for _, z := range m.catalog.Zones() {
			if records := e.records(m.state, z.Apex); !z.Hosted && records != nil {
				change.Zones = append(change.Zones, state.ZoneChange{Apex: z.Apex, Remove: records})
			}
		}
		return e, nil
	})
}

// An ending is a change that ends a grant or a claim, and takes along some of
// the records at and below top. The change itself covers the zones served here.
type ending struct {
	change *state.Change
	top    zone.Name
	takes  func(apex zone.Name, r zone.Record) bool
}

func (e ending) records(s *state.State, apex zone.Name) (taken []zone.Record) {
	for records := range s.Records(apex).Within(e.top) {
		for _, r := range records {
			if e.takes(apex, r) {
				taken = append(taken, r)
			}
		}
	}
	slices.SortFunc(taken, zone.Record.Compare)
	return taken
}

// commitEnding removes an ending's records at the providers, and then commits it.
func (a *Authority) commitEnding(ctx context.Context, c Caller, plan func(moment) (ending, error)) error {
	m, err := a.latest(ctx)
	if err != nil {
		return err
	}
	e, err := plan(m)
	if err != nil {
		return err
	}
	finish := func() error {
		return a.commit(ctx, func(m moment) (*state.Change, error) {
			e, err := plan(m)
			return e.change, err
		})
	}
	for _, z := range a.catalog.Zones() {
		if z.Hosted && (a.catalog.Find(e.top) == z || e.records(m.state, z.Apex) != nil) {
			rest := finish
			finish = func() error { return a.endAtProvider(ctx, c, z.Apex, plan, rest) }
		}
	}
	return finish()
}

// endAtProvider keeps the zone's turn while rest runs, so that no new record slips in.
func (a *Authority) endAtProvider(ctx context.Context, c Caller, apex zone.Name, plan func(moment) (ending, error), rest func() error) error {
	return a.atProvider(ctx, apex, func(m moment, listing hosted.Listing) error {
		m.state = m.withListing(apex, listing)
		e, err := plan(m)
		if err != nil {
			return err
		}
		if records := e.records(m.state, apex); records != nil {
			if _, err := m.carryOut(ctx, c, listing, state.ZoneChange{Apex: apex, Remove: records}); err != nil {
				return err
			}
		}
		return rest()
	})
}
