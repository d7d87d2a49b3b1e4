package service

import (
	"net/url"

	"github.com/caddynamedrop/caddy-namedrop/internal/snippet"
)

// A Door is a protocol by which a grant's holder changes records.
type Door int

// The doors that are off until configured.
const (
	DoorNameDrop Door = iota
	DoorDETH
	DoorDynDNS
	DoorUpdate
)

// OfferDoor notes, while the config is provisioned, that a door is on, so that
// new credentials come with snippets for it. base is a handler's base path
// without a final slash, and "" for DoorUpdate. The first offer counts.
func (s *Service) OfferDoor(door Door, base string) {
	if s.doors == nil {
		s.doors = map[Door]string{}
	}
	if _, offered := s.doors[door]; !offered {
		s.doors[door] = base
	}
}

// Doors returns where the doors that are on are found. As handlers are
// provisioned in no fixed order, only a request can rely on the answer.
func (s *Service) Doors() snippet.Server {
	server := snippet.Server{NameDrop: s.doorURL(DoorNameDrop), DETH: s.doorURL(DoorDETH), DynDNS: s.doorURL(DoorDynDNS)}
	if _, on := s.doors[DoorUpdate]; on {
		server.Update = &s.DNS
	}
	return server
}

func (s *Service) doorURL(door Door) *url.URL {
	base, on := s.doors[door]
	if !on || s.URL == nil {
		return nil
	}
	return &url.URL{Scheme: s.URL.Scheme, Host: s.URL.Host, Path: base}
}
