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
		service := d.state.Service(z.Apex, id)
		if service == nil || !d.managesService(d.caller, z, service) {
			continue
		}
		near := d.surroundings(z, []zone.Name{service.Name})
		if d.asItStands(z, service) == nil {
			return d.revert(z, template.Change{Off: []template.Instance{service.Instance}})
		}
		return d.revert(z, near.planDisconnect(service.Key))
	}
	return Errorf(NotFound, "there is no service %q", id)
}

// planDisconnect reverts one instance. A key without an InstanceID would take
// its siblings along, so it gets one for the while that no service can have.
func (s surroundings) planDisconnect(key template.Key) template.Change {
	only, instances := key, s.instances()
	only.InstanceID = strings.Repeat("-", maxInstanceIDLength+1)
	instances[slices.IndexFunc(instances, func(i template.Instance) bool { return i.Key == key })].Key = only
	plan := template.PlanRevert(s.records, instances, only)
	plan.Off[0].Key = key
	return plan
}

// disconnectGranted disconnects the caller's services that a grant has applied.
func (a *Authority) disconnectGranted(ctx context.Context, c Caller, id string) error {
	m, err := a.latest(ctx)
	if err != nil || m.state.Grant(id) == nil || !m.state.Grant(id).ForTemplates() {
		return err
	}
	for _, z := range m.catalog.Zones() {
		for _, service := range m.services(c, z, func(s *state.Service) bool { return s.Grant == id }) {
			if err := a.Disconnect(ctx, c, service.ID); err != nil && AsError(err).Kind != NotFound {
				return err
			}
		}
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
