package authority

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/template"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Services returns the services connected to the names of a user, or all for the
// operator, by name and title. Each has only the items that still stand. Where
// a zone's provider does not answer, its services are given as they were stored.
func (a *Authority) Services(ctx context.Context, c Caller) (services []*state.Service, err error) {
	m, err := a.latest(ctx)
	if err != nil {
		return nil, err
	}
	for _, z := range m.catalog.Zones() {
		owned := m.services(c, z, func(*state.Service) bool { return true })
		if owned == nil {
			continue
		}
		listed, unlisted := m.listed(ctx, z)
		for _, service := range owned {
			if unlisted == nil {
				service = listed.asItStands(z, service)
			}
			if service != nil {
				services = append(services, service)
			}
		}
	}
	slices.SortFunc(services, func(a, b *state.Service) int {
		return cmp.Or(a.Name.Compare(b.Name), strings.Compare(a.Title(), b.Title()), strings.Compare(a.ID, b.ID))
	})
	return services, nil
}

// services returns the stored services of z that match and that c manages.
func (m moment) services(c Caller, z *zone.Zone, match func(*state.Service) bool) (services []*state.Service) {
	for _, service := range m.state.Services(z.Apex) {
		if match(service) && m.managesService(c, z, service) {
			services = append(services, service)
		}
	}
	return services
}

func (m moment) managesService(c Caller, z *zone.Zone, service *state.Service) bool {
	return c.Grant == nil && m.catalog.Find(service.Name) == z && m.owns(c, z, service.Name)
}

// Disconnect reverts the one service with this ID, as RevertTemplate does. It
// is NotFound unless it is the caller's. A client's grant is not revoked by it.
func (a *Authority) Disconnect(ctx context.Context, c Caller, id string) error {
	return a.revise(ctx, c, func(d *draft) error { return d.disconnect(id) })
}

func (d *draft) disconnect(id string) error {
	for _, z := range d.catalog.Zones() {
		if service := d.state.Service(z.Apex, id); service != nil && d.managesService(d.caller, z, service) {
			return d.disconnectAll(z, []*state.Service{service})
		}
	}
	return Errorf(NotFound, "there is no service %q", id)
}

// disconnectAll reverts services of z in one plan, as they may share records.
func (d *draft) disconnectAll(z *zone.Zone, services []*state.Service) error {
	var names []zone.Name
	var off []template.Instance
	leaves := map[template.Key]bool{}
	for _, service := range services {
		names, off, leaves[service.Key] = append(names, service.Name), append(off, service.Instance), true
	}
	near := d.surroundings(z, names)
	plan := template.PlanRevert(near.records, near.instances(), func(key template.Key) bool { return leaves[key] })
	plan.Off = off // with those of which nothing stands
	return d.revert(z, plan)
}

// grantedServices returns, by id, the services of c in z that a grant has applied.
func (m moment) grantedServices(c Caller, z *zone.Zone, grant string) []*state.Service {
	services := m.services(c, z, func(s *state.Service) bool { return s.Grant == grant })
	slices.SortFunc(services, func(a, b *state.Service) int { return strings.Compare(a.ID, b.ID) })
	return services
}

func (d *draft) disconnectGranted(z *zone.Zone, grant string) error {
	if services := d.grantedServices(d.caller, z, grant); services != nil {
		return d.disconnectAll(z, services)
	}
	return nil
}

// undoServices takes back what the change of an edit did to the services of its
// zone, but for those that have changed since.
func (d *draft) undoServices(edit HistoryEvent) {
	z := d.own(d.catalog.Zone(edit.Zone))
	for event := range d.state.History(z.Apex) {
		if event.Change != edit.Change || event.Service == nil || event.Service.Claim != d.state.ClaimID(z.Apex, event.Service.Name) {
			continue
		}
		now := d.state.ServiceFor(z.Apex, event.Service.Key)
		gone := now == nil || slices.Contains(z.disconnect, now.ID)
		switch {
		case event.Kind == state.Disconnected && gone:
			z.restore(*event.Service, 1)
		case gone || !sameInstance(now.Instance, event.Service.Instance):
		case event.Kind == state.Connected:
			z.disconnect = append(z.disconnect, now.ID)
		case event.Kind == state.Updated && now.ID == event.Previous.ID:
			z.restore(*event.Previous, now.Version+1)
		}
	}
}

func (z *zoneDraft) restore(service state.Service, version int) {
	service.Version = version
	z.connect = append(z.connect, &service)
}

// Redirect returns the redirect that a connected service has for a host name,
// or for the wildcard that answers it, while its address records stand. Any
// stranger's request can ask, so it never goes to the storage or a provider.
func (a *Authority) Redirect(ctx context.Context, name zone.Name) (template.Redirect, bool) {
	z := a.catalog.Find(name)
	if z == nil || a.catalog.IsService(name) || a.await(ctx) != nil {
		return template.Redirect{}, false
	}
	m := a.moment()
	name = m.answering(z, name)
	for _, service := range m.state.ServicesAt(z.Apex, name) {
		i := slices.IndexFunc(service.Redirects, func(r template.Redirect) bool { return r.Name == name })
		if i >= 0 && slices.ContainsFunc(service.Records, func(r template.Record) bool { return r.Name == name && m.leadsHere(z, r) }) {
			return service.Redirects[i], true
		}
	}
	return template.Redirect{}, false
}

// leadsHere reports whether r is an address record that stands. What a hosted
// zone's provider had before is not stored.
func (m moment) leadsHere(z *zone.Zone, r template.Record) bool {
	return r.Type.IsHost() && (z.Hosted && r.Found || slices.ContainsFunc(m.view(m.state, m.now).At(z, r.Name), r.SameValue))
}

// answering returns name if it exists, and else the wildcard that would answer it.
func (m moment) answering(z *zone.Zone, name zone.Name) zone.Name {
	exists := func(name zone.Name) bool {
		return name == z.Apex || m.state.Records(z.Apex).Count(name)+z.Fixed.Count(name) > 0 || m.state.ServicesAt(z.Apex, name) != nil
	}
	if exists(name) {
		return name
	}
	for !exists(name) {
		name = name.Parent()
	}
	return name.Child("*")
}
