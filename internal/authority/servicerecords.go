package authority

import (
	"context"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/template"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Disconnection is what disconnecting a service does.
type Disconnection struct {
	Service *state.Service
	// Remove and Add are in order. Add has what is left of a merged SPF record.
	Remove, Add []zone.Record
}

// PreviewDisconnect returns what Disconnect would do now. It stores nothing.
func (a *Authority) PreviewDisconnect(ctx context.Context, c Caller, id string) (*Disconnection, error) {
	m, err := a.latest(ctx)
	if err != nil {
		return nil, err
	}
	for _, z := range m.catalog.Zones() {
		if service := m.state.Service(z.Apex, id); service != nil && m.managesService(c, z, service) {
			return m.previewDisconnect(ctx, c, z, service)
		}
	}
	return nil, Errorf(NotFound, "you have no such service; it may have been disconnected already")
}

func (m moment) previewDisconnect(ctx context.Context, c Caller, z *zone.Zone, service *state.Service) (*Disconnection, error) {
	m, err := m.listed(ctx, z)
	if err != nil {
		return nil, err
	}
	d, err := m.draft(c)
	if err != nil {
		return nil, err
	}
	if err := d.disconnect(service.ID); err != nil {
		return nil, err
	}
	records := d.difference(z)
	return &Disconnection{Service: service, Remove: records.Remove, Add: records.Add}, nil
}

// bringers returns, in order, the titles of the services that set r or, if it
// is an SPF record, have merged terms into it.
func (m moment) bringers(z *zone.Zone, r zone.Record) (titles []string) {
	sets := func(own template.Record) bool { return !own.Found && own.SameValue(r) }
	merges := func(spf template.SPF) bool {
		return spf.Name == r.Name && len(spf.Terms) > len(spf.Found) && r.IsSPF()
	}
	for _, service := range m.state.ServicesAt(z.Apex, r.Name) {
		if (slices.ContainsFunc(service.Records, sets) || slices.ContainsFunc(service.SPF, merges)) && m.asItStands(z, service) != nil {
			titles = append(titles, service.Title())
		}
	}
	slices.Sort(titles)
	return slices.Compact(titles)
}
