package state

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// partSize is about the size of a snapshot's part, in bytes.
const partSize = 1 << 20

// A part is a piece of a snapshot. Its JSON form is the stored format.
type part struct {
	Zones   []*zonePart      `json:"zones,omitempty"`
	Grants  []*access.Grant  `json:"grants,omitempty"`
	Secrets []*access.Secret `json:"secrets,omitempty"`
	Keys    []*zone.Key      `json:"keys,omitempty"`
	Claims  []*access.Claim  `json:"claims,omitempty"`

	Shared    []access.SharedSecret `json:"shared,omitempty"`
	AuthInfos []*access.AuthInfo    `json:"auth_infos,omitempty"`
}

// A zonePart holds all the records of some names, and a stretch of history.
type zonePart struct {
	Apex        zone.Name    `json:"apex"`
	Serial      uint32       `json:"serial"`
	Fingerprint string       `json:"fingerprint,omitempty"`
	Records     zone.Records `json:"records,omitempty"`
	History     []*Event     `json:"history,omitempty"`
	Flattened   []Flattening `json:"flattened,omitempty"`
	Services    []*Service   `json:"services,omitempty"`
}

// Parts yields the state as a snapshot, in parts that are small enough for a
// storage that does not stream. It calls pause often, so that the caller can
// make way for other work.
func (s *State) Parts(pause func()) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		w := partWriter{yield: yield, pause: pause}
		for apex, z := range s.zones.All() {
			w.writeZone(apex, z)
		}
		const grantSize, secretSize, keySize, claimSize = 400, 200, 120, 150
		for _, grant := range s.grants.All() {
			w.part.Grants = append(w.part.Grants, grant)
			w.grew(grantSize)
		}
		for _, secret := range s.secrets.All() {
			w.part.Secrets = append(w.part.Secrets, secret)
			w.grew(secretSize)
		}
		for grant, secret := range s.shared.All() {
			w.part.Shared = append(w.part.Shared, access.SharedSecret{Grant: grant, Secret: secret})
			w.grew(secretSize)
		}
		for _, key := range s.keys.All() {
			w.part.Keys = append(w.part.Keys, key)
			w.grew(keySize)
		}
		for _, claim := range s.claims.All() {
			w.part.Claims = append(w.part.Claims, claim)
			w.grew(claimSize)
		}
		for _, info := range s.authInfos.All() {
			w.part.AuthInfos = append(w.part.AuthInfos, info)
			w.grew(grantSize)
		}
		w.flush()
	}
}

type partWriter struct {
	yield   func([]byte, error) bool
	pause   func()
	stopped bool
	part    part
	size    int
	spare   zone.Records // the memory of an earlier part, which spares the collector a run
}

func (w *partWriter) writeZone(apex zone.Name, z *zoneState) {
	current := func() *zonePart {
		if n := len(w.part.Zones); n == 0 || w.part.Zones[n-1].Apex != apex {
			w.part.Zones = append(w.part.Zones, &zonePart{Apex: apex, Serial: z.serial, Fingerprint: z.fingerprint})
		}
		return w.part.Zones[len(w.part.Zones)-1]
	}
	current() // even an empty zone has a serial
	for records := range z.records.Within(apex) {
		p := current()
		if p.Records == nil {
			p.Records, w.spare = w.spare, nil
		}
		p.Records = append(p.Records, records...)
		w.grew((zone.SetSize(records) + len(records)*len(records[0].Name)) * 4 / 3) // in base64
	}
	for addresses := range z.flattened.Within(apex) {
		p := current()
		p.Flattened = append(p.Flattened, Flattening{addresses[0].Name, addresses})
		w.grew(2 * (zone.SetSize(addresses) + len(addresses)*len(addresses[0].Name)))
	}
	for _, service := range z.services.All() {
		p := current()
		p.Services = append(p.Services, service)
		w.grew(service.size())
	}
	for i := z.history.first; i < z.history.next; i++ {
		event, _ := z.history.events.Get(i)
		p := current()
		p.History = append(p.History, event)
		w.grew(event.size())
	}
}

func (w *partWriter) grew(size int) {
	const step = partSize / 256
	if (w.size+size)/step != w.size/step && !w.stopped {
		w.pause()
	}
	if w.size += size; w.size >= partSize {
		w.flush()
	}
}

func (w *partWriter) flush() {
	if !w.stopped {
		data, err := json.Marshal(w.part)
		w.stopped = !w.yield(data, err) || err != nil
	}
	if n := len(w.part.Zones); n > 0 {
		w.spare = w.part.Zones[n-1].Records[:0]
	}
	w.part, w.size = part{}, 0
}

// Restore rebuilds a state from the parts of its snapshot, in their order.
func Restore(parts iter.Seq2[[]byte, error]) (*State, error) {
	s, waiting := Empty().successor(), new(backlog)
	// One decoder reads all parts, so that its buffer grows only once.
	source := new(bytes.Reader)
	decoder := strictDecoder(source)
	for data, err := range parts {
		if err != nil {
			return nil, err
		}
		source.Reset(data)
		p, err := readPart(decoder)
		if err != nil {
			return nil, fmt.Errorf("reading a part of the snapshot: %w", err)
		}
		s.restore(p, waiting)
	}
	waiting.insert(s)
	return &s.State, nil
}

func readPart(decoder *json.Decoder) (*part, error) {
	var p part
	if err := decoder.Decode(&p); err != nil {
		return nil, err
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return nil, errors.New("it goes on after its end")
	}
	return &p, p.check()
}

func (s *successor) restore(p *part, waiting *backlog) {
	for _, zp := range p.Zones {
		z := s.ownZone(zp.Apex)
		z.serial, z.fingerprint = zp.Serial, zp.Fingerprint
		waiting.add(zp.Apex, zp.Records)
		for _, f := range zp.Flattened {
			z.flattened = z.flattened.With(s.edit, f.Name, f.Addresses)
		}
		for _, service := range zp.Services {
			z.connect(s.edit, service)
		}
		for _, event := range zp.History {
			z.history.push(s.edit, event)
		}
	}
	s.addKeys(p.Keys)
	s.addShared(p.Shared)
	for _, claim := range p.Claims {
		s.claims = s.claims.Set(s.edit, claim.Name, claim)
	}
	for _, info := range p.AuthInfos {
		s.authInfos = s.authInfos.Set(s.edit, info.Name, info)
	}
	for _, grant := range p.Grants {
		s.grants = s.grants.Set(s.edit, grant.ID, grant)
	}
	for _, secret := range p.Secrets {
		s.secrets = s.secrets.Set(s.edit, secret.Hash, secret)
	}
}
