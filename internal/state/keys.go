package state

import "github.com/caddynamedrop/caddy-namedrop/internal/zone"

// Key returns the DNSSEC key of the zone at apex, or nil.
func (s *State) Key(apex zone.Name) *zone.Key {
	key, _ := s.keys.Get(apex)
	return key
}

// addKeys never replaces a key, nor does anything remove one: the parent zone
// may hold its DS.
func (s *successor) addKeys(keys []*zone.Key) {
	for _, key := range keys {
		if s.Key(key.Apex()) == nil {
			s.keys = s.keys.Set(s.edit, key.Apex(), key)
		}
	}
}
