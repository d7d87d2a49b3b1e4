package state

import "github.com/caddynamedrop/caddy-namedrop/internal/access"

// SharedSecret returns the Digest password or TSIG key of the grant with this
// id, or nil. It must not be modified.
func (s *State) SharedSecret(grant string) []byte {
	secret, _ := s.shared.Get(grant)
	return secret
}

func (s *successor) addShared(secrets []access.SharedSecret) {
	for _, shared := range secrets {
		s.shared = s.shared.Set(s.edit, shared.Grant, shared.Secret)
	}
}
