// Package libdnsconv converts records to and from those of libdns.
//
// It may import internal/zone, and not Caddy: package client uses it.
package libdnsconv

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/libdns/libdns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Record reads a record given for the zone at origin.
func Record(rr libdns.RR, origin zone.Name) (zone.Record, error) {
	r, err := header(rr, origin)
	if err != nil {
		return zone.Record{}, err
	}
	if r.Type == 0 {
		return zone.Record{}, fmt.Errorf("%s: the record has no type", r.Name)
	}
	return zone.NewRecord(r.Name, r.Type, r.TTL, rr.Data)
}

// header reads all but the data. The type may be absent.
func header(rr libdns.RR, origin zone.Name) (r zone.Record, err error) {
	if r.Name, err = zone.ParseHost(rr.Name, origin); err != nil {
		return r, err
	}
	if !r.Name.Within(origin) {
		return r, fmt.Errorf("%s is outside the zone %s", r.Name, origin)
	}
	if rr.TTL < 0 || rr.TTL > zone.MaxTTL*time.Second {
		return r, fmt.Errorf("%s: TTL %v is not from 0 to %d seconds", r.Name, rr.TTL, zone.MaxTTL)
	}
	// Rounded up, since 0 would mean that no TTL is given.
	r.TTL = uint32((rr.TTL + time.Second - 1) / time.Second)
	if rr.Type != "" {
		if r.Type, err = zone.ParseType(rr.Type); err != nil {
			return r, fmt.Errorf("%s: %w", r.Name, err)
		}
	}
	return r, nil
}

// RR returns r in libdns's generic form: names in its data have their final
// dot, and text is unquoted.
func RR(r zone.Record, origin zone.Name) libdns.RR {
	rr := libdns.RR{Name: cmp.Or(r.Name.Relative(origin), "@"), Type: r.Type.String(), TTL: time.Duration(r.TTL) * time.Second}
	switch {
	case r.Data == "":
	case r.Type == zone.TypeTXT:
		rr.Data = r.Text()
	default:
		rr.Data = r.DataString()
	}
	return rr
}

// Typed returns records in libdns's struct for each type. It has none for some
// valid records, such as an SRV at a plain name; those stay generic.
func Typed(records []zone.Record, origin zone.Name) []libdns.Record {
	result := make([]libdns.Record, len(records))
	for i, r := range records {
		rr := RR(r, origin)
		result[i] = rr
		if typed, err := rr.Parse(); err == nil && typed.RR().Name == rr.Name {
			result[i] = typed
		}
	}
	return result
}

// A Pattern is a record to delete. Its zero fields match anything.
type Pattern struct {
	zone.Record
	// value is kept as text, since without a type it cannot be parsed yet.
	value string
}

// NewPattern reads a pattern given for the zone at origin.
func NewPattern(rr libdns.RR, origin zone.Name) (p Pattern, err error) {
	switch p.value = rr.Data; {
	case rr.Name == "":
		err = errors.New(`a record to delete has no name: expected one, or "@" for the zone's own`)
	case rr.Type != "" && rr.Data != "":
		p.Record, err = Record(rr, origin)
	default:
		p.Record, err = header(rr, origin)
	}
	return p, err
}

// Matches reports whether r is to be deleted.
func (p Pattern) Matches(r zone.Record) bool {
	// Another order may have changed the TTL of a challenge's set meanwhile.
	anyTTL := p.TTL == 0 || r.Expires != 0 || r.IsChallenge() && p.value != ""
	if r.Name != p.Name || p.Type != 0 && r.Type != p.Type || !anyTTL && r.TTL != p.TTL {
		return false
	}
	wanted, err := zone.NewRecord(r.Name, r.Type, 0, p.value)
	return p.value == "" || err == nil && wanted.SameValue(r)
}
