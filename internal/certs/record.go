package certs

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/libdns/libdns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A pattern is a libdns record, read. Its zero fields match anything.
type pattern struct {
	name  zone.Name
	typ   zone.Type
	ttl   uint32
	value string
}

func newPattern(rr libdns.RR, origin zone.Name) (p pattern, err error) {
	if rr.Name == "" {
		return p, errors.New(`a record has no name: expected one, or "@" for the zone's own`)
	}
	if p.name, err = zone.ParseHost(rr.Name, origin); err != nil {
		return p, err
	}
	if !p.name.Within(origin) {
		return p, fmt.Errorf("%s is outside the zone %s", p.name, origin)
	}
	if rr.TTL < 0 || rr.TTL > zone.MaxTTL*time.Second {
		return p, fmt.Errorf("%s: TTL %v is not from 0 to %d seconds", p.name, rr.TTL, zone.MaxTTL)
	}
	// Rounded up, since 0 would mean that no TTL is given.
	p.ttl, p.value = uint32((rr.TTL+time.Second-1)/time.Second), rr.Data
	if rr.Type != "" {
		p.typ, err = zone.ParseType(rr.Type)
	}
	return p, err
}

func (p pattern) matches(r zone.Record) bool {
	// Another order may have changed the TTL of a challenge's set meanwhile.
	if r.Name != p.name || p.typ != 0 && r.Type != p.typ || p.ttl != 0 && r.TTL != p.ttl && r.Expires == 0 {
		return false
	}
	wanted, err := zone.NewRecord(r.Name, r.Type, 0, p.value)
	return p.value == "" || err == nil && wanted.SameValue(r)
}

func fromLibdns(rr libdns.RR, origin zone.Name) (zone.Record, error) {
	rr.Name = cmp.Or(rr.Name, "@")
	p, err := newPattern(rr, origin)
	if err != nil {
		return zone.Record{}, err
	}
	if p.typ == 0 {
		return zone.Record{}, fmt.Errorf("%s: the record has no type", p.name)
	}
	return zone.NewRecord(p.name, p.typ, p.ttl, p.value)
}

func toLibdns(records []zone.Record, origin zone.Name) (result []libdns.Record) {
	for _, r := range records {
		rr := libdns.RR{Name: cmp.Or(r.Name.Relative(origin), "@"), Type: r.Type.String(), TTL: time.Duration(r.TTL) * time.Second, Data: r.DataString()}
		if r.Type == zone.TypeTXT {
			rr.Data = r.Text()
		}
		// libdns has no struct for some valid records, such as an SRV at a plain name.
		typed, err := rr.Parse()
		if err != nil || typed.RR().Name != rr.Name {
			typed = rr
		}
		result = append(result, typed)
	}
	return result
}
