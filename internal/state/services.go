package state

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/persistent"
	"github.com/caddynamedrop/caddy-namedrop/internal/template"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Services yields a zone's services by id, in no fixed order.
func (s *State) Services(apex zone.Name) iter.Seq2[string, *Service] {
	return s.zone(apex).services.All()
}

// Service returns the service of a zone with this id, or nil.
func (s *State) Service(apex zone.Name, id string) *Service {
	service, _ := s.zone(apex).services.Get(id)
	return service
}

// ServicesAt returns the services that have name among their Names, by id. The
// list must not be modified.
func (s *State) ServicesAt(apex, name zone.Name) []*Service {
	services, _ := s.zone(apex).servicesAt.Get(name)
	return services
}

// ServiceFor returns the service of a zone with this key, or nil.
func (s *State) ServiceFor(apex zone.Name, key template.Key) *Service {
	for _, service := range s.ServicesAt(apex, key.Name) {
		if service.Key == key {
			return service
		}
	}
	return nil
}

// checkServices refuses a service that was planned beside another version of itself.
func (s *State) checkServices(zc *ZoneChange) error {
	for _, service := range zc.Connect {
		if service.Claim != s.ClaimID(zc.Apex, service.Name) && !zc.Hosted {
			return fmt.Errorf("%s had been claimed or released", service.Name)
		}
		old := s.ServiceFor(zc.Apex, service.Key)
		if old == nil || slices.Contains(zc.Disconnect, old.ID) {
			old = &Service{ID: service.ID}
		}
		if (old.ID != service.ID || old.Version+1 != service.Version) && !zc.Hosted {
			return fmt.Errorf("the service %s had been changed or disconnected", service.Title())
		}
	}
	return nil
}

// serviceEvents returns what zc does to the services of s.
func (s *State) serviceEvents(c *Change, zc *ZoneChange) (events []*Event) {
	note := func(kind EventKind, service, previous *Service) {
		event := newEvent(c, kind)
		event.Service, event.Previous = service, previous
		events = append(events, event)
	}
	ended := s.endedBy(zc)
	for _, service := range ended {
		note(Disconnected, service, nil)
	}
	for _, service := range zc.Connect {
		if old := s.ServiceFor(zc.Apex, service.Key); old == nil || slices.Contains(ended, old) {
			note(Connected, service, nil)
		} else {
			note(Updated, service, old)
		}
	}
	return events
}

// endedBy returns the services that zc disconnects, or whose last record it removes.
func (s *State) endedBy(zc *ZoneChange) (ended []*Service) {
	if s.zone(zc.Apex).services.Len() == 0 {
		return nil
	}
	settled := map[string]bool{}
	for _, id := range zc.Disconnect {
		if service := s.Service(zc.Apex, id); service != nil && !settled[id] {
			settled[id], ended = true, append(ended, service)
		}
	}
	for _, service := range zc.Connect {
		settled[service.ID] = true
	}
	before, after := s.Records(zc.Apex).At, s.recordsAfter(zc)
	for _, r := range zc.Remove {
		for _, service := range s.ServicesAt(zc.Apex, r.Name) {
			// In a hosted zone, a service may rest on records that are not stored.
			if !settled[service.ID] && service.Standing(after) == nil && service.Standing(before) != nil {
				ended = append(ended, service)
			}
			settled[service.ID] = true
		}
	}
	return ended
}

// recordsAfter returns a look-up of the records that zc leaves at the names of services.
func (s *State) recordsAfter(zc *ZoneChange) func(zone.Name) []zone.Record {
	after := newPast(s.Records(zc.Apex))
	for _, r := range zc.Remove {
		if s.ServicesAt(zc.Apex, r.Name) != nil {
			after.changed[r.Name] = slices.DeleteFunc(after.at(r.Name), r.SameValue)
		}
	}
	for _, r := range zc.Add {
		if s.ServicesAt(zc.Apex, r.Name) != nil {
			after.changed[r.Name] = append(after.at(r.Name), r)
		}
	}
	return after.at
}

func (z *zoneState) applyServices(e persistent.Edit, events []*Event) {
	for _, event := range events {
		if event.Previous != nil {
			z.disconnect(e, event.Previous)
		}
		if event.Kind == Disconnected {
			z.disconnect(e, event.Service)
		} else {
			z.connect(e, event.Service)
		}
		z.note(e, event)
	}
}

func (z *zoneState) connect(e persistent.Edit, service *Service) {
	z.services = z.services.Set(e, service.ID, service)
	for _, name := range service.Names() {
		list, _ := z.servicesAt.Get(name)
		list = append(slices.Clone(list), service)
		slices.SortFunc(list, func(a, b *Service) int { return strings.Compare(a.ID, b.ID) })
		z.servicesAt = z.servicesAt.Set(e, name, list)
	}
}

func (z *zoneState) disconnect(e persistent.Edit, service *Service) {
	z.services = z.services.Delete(e, service.ID)
	for _, name := range service.Names() {
		list, _ := z.servicesAt.Get(name)
		if list = slices.DeleteFunc(slices.Clone(list), func(s *Service) bool { return s.ID == service.ID }); len(list) > 0 {
			z.servicesAt = z.servicesAt.Set(e, name, list)
		} else {
			z.servicesAt = z.servicesAt.Delete(e, name)
		}
	}
}
