package service

// A Door is a protocol by which a grant's holder changes records.
type Door int

// The doors that are off until configured.
const (
	DoorDETH Door = iota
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
