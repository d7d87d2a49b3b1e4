// Package state is what the journal adds up to: stored records, grants,
// claims, services, secrets and history, and the changes that lead from one state to the next.
//
// A State is immutable, and Apply depends on nothing but its arguments (not on
// the config, nor the clock), so all nodes that replay one journal agree.
//
// It does no I/O, and may import internal/zone, internal/access,
// internal/template and internal/persistent.
package state

import (
	"iter"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/persistent"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// State is one version of everything stored.
type State struct {
	zones   persistent.Map[zone.Name, *zoneState]
	grants  persistent.Map[string, *access.Grant]
	secrets persistent.Map[access.Hash, *access.Secret]
	shared  persistent.Map[string, []byte] // by grant
	claims  persistent.Map[zone.Name, *access.Claim]
	keys    persistent.Map[zone.Name, *zone.Key]

	authInfos persistent.Map[zone.Name, *access.AuthInfo]
}

type zoneState struct {
	records zone.Tree
	// expiring holds the names that have short-lived records.
	expiring    persistent.Map[zone.Name, struct{}]
	serial      uint32
	fingerprint string
	history     history
	// aliases holds the names that have an ALIAS, and flattened what secondaries get for them.
	aliases   persistent.Map[zone.Name, struct{}]
	flattened zone.Tree
	// delegated holds the names that have NS records.
	delegated persistent.Map[zone.Name, struct{}]
	// services holds the applied templates by id, and servicesAt by each name that they concern.
	services   persistent.Map[string, *Service]
	servicesAt persistent.Map[zone.Name, []*Service]
}

// Empty returns the state before any change.
func Empty() *State { return &State{} }

var noZone zoneState

func (s *State) zone(apex zone.Name) *zoneState {
	if z, ok := s.zones.Get(apex); ok {
		return z
	}
	return &noZone
}

// Records returns the stored records of a zone.
func (s *State) Records(apex zone.Name) zone.Tree {
	if z, ok := s.zones.Get(apex); ok {
		return z.records
	}
	return zone.NewTree(apex)
}

// Serial returns a zone's serial, or 0 before its first change.
func (s *State) Serial(apex zone.Name) uint32 { return s.zone(apex).serial }

// Fingerprint identifies the fixed records that the zone's serial stands for.
func (s *State) Fingerprint(apex zone.Name) string { return s.zone(apex).fingerprint }

// Expired yields the records whose time is over at the Unix time now, each with
// the apex of its zone.
func (s *State) Expired(now int64) iter.Seq2[zone.Name, zone.Record] {
	return func(yield func(zone.Name, zone.Record) bool) {
		for apex, z := range s.zones.All() {
			for name := range z.expiring.All() {
				for _, r := range z.records.At(name) {
					if r.Expired(now) && !yield(apex, r) {
						return
					}
				}
			}
		}
	}
}

// Grant returns the grant with this id, or nil.
func (s *State) Grant(id string) *access.Grant {
	grant, _ := s.grants.Get(id)
	return grant
}

// Grants yields all grants by id, in no fixed order.
func (s *State) Grants() iter.Seq2[string, *access.Grant] { return s.grants.All() }

// Secret returns what is known of the secret with this hash, or nil.
func (s *State) Secret(hash access.Hash) *access.Secret {
	secret, _ := s.secrets.Get(hash)
	return secret
}

// Secrets yields all secrets by hash, in no fixed order.
func (s *State) Secrets() iter.Seq2[access.Hash, *access.Secret] { return s.secrets.All() }
