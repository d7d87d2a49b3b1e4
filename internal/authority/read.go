package authority

import (
	"context"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Records returns the records at and below top that the caller could create, in order.
func (a *Authority) Records(ctx context.Context, c Caller, top zone.Name) ([]zone.Record, error) {
	m, err := a.latest(ctx)
	if err != nil {
		return nil, err
	}
	if c, err = m.recheck(c); err != nil {
		return nil, err
	}
	if g := c.Grant; g != nil && g.Name.Within(top) {
		top = g.Name
	} else if g != nil && !top.Within(g.Name) {
		return nil, Errorf(Forbidden, "%s: the grant covers only %s and the names below it", top, g.Name)
	}
	return m.readable(ctx, c, top)
}

// Preview returns the records that a grant from user could change.
func (a *Authority) Preview(ctx context.Context, user access.User, name zone.Name, scopes []access.Scope) ([]zone.Record, error) {
	m, err := a.latest(ctx)
	if err != nil {
		return nil, err
	}
	return m.preview(ctx, user, name, scopes)
}

func (m moment) preview(ctx context.Context, user access.User, name zone.Name, scopes []access.Scope) ([]zone.Record, error) {
	grant, err := m.newGrant(AsUser(user), name, scopes)
	if err != nil {
		return nil, err
	}
	return m.readable(ctx, Caller{Grant: grant}, name)
}

func (m moment) records(c Caller, top zone.Name) (found []zone.Record) {
	view := m.view(m.state, m.now)
	for _, z := range view.Zones() {
		for records := range view.Within(z, top) {
			for _, r := range records {
				if m.zoneFor(r) == z && m.objection(c, z, r) == "" {
					found = append(found, r)
				}
			}
		}
	}
	slices.SortFunc(found, zone.Record.Compare)
	return found
}
