package client

import (
	"context"
	"errors"
	"slices"

	"github.com/libdns/libdns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// DeleteRecords removes the records that match, and returns them. An empty type,
// TTL or value matches any; the name is required.
//
// The server matches neither TTLs nor every type at once. For those the provider
// reads first, and so does not delete a record that is added in between.
func (p *Provider) DeleteRecords(ctx context.Context, zoneName string, given []libdns.Record) ([]libdns.Record, error) {
	origin, err := parseZone(zoneName)
	if err != nil {
		return nil, err
	}
	var doomed []zone.Record
	var patterns []pattern
	for _, r := range given {
		pattern, err := newPattern(r.RR(), origin)
		if err != nil {
			return nil, err
		}
		if pattern.Type != 0 && pattern.TTL == 0 {
			doomed = append(doomed, pattern.Record)
		} else {
			patterns = append(patterns, pattern)
		}
	}
	found, err := p.find(ctx, origin, patterns)
	if doomed = append(doomed, found...); err != nil || len(doomed) == 0 {
		return nil, err
	}
	deleted, err := p.call(ctx, deleteRoute, origin, doomed)
	return toLibdns(deleted, origin), err
}

func (p *Provider) find(ctx context.Context, origin zone.Name, patterns []pattern) ([]zone.Record, error) {
	if len(patterns) == 0 {
		return nil, nil
	}
	// One name, as when a challenge is cleaned up, is no reason to read a whole zone.
	if name := patterns[0].Name; !slices.ContainsFunc(patterns, func(other pattern) bool { return other.Name != name }) {
		origin = name
	}
	records, err := p.call(ctx, getRoute, origin, nil)
	return slices.DeleteFunc(records, func(r zone.Record) bool {
		return !slices.ContainsFunc(patterns, func(pattern pattern) bool { return pattern.matches(r) })
	}), err
}

// A pattern is a record whose zero fields match anything.
type pattern struct {
	zone.Record
	// value is kept as text, since without a type it cannot be parsed yet.
	value string
}

func newPattern(rr libdns.RR, origin zone.Name) (p pattern, err error) {
	if rr.Name == "" {
		return p, errors.New(`a record to delete has no name: expected one, or "@" for the zone's own`)
	}
	p.value = rr.Data
	if rr.Type != "" && rr.Data != "" {
		p.Record, err = fromLibdns(rr, origin)
		return p, err
	}
	if p.Name, err = owner(rr, origin); err != nil {
		return p, err
	}
	if p.TTL, err = seconds(rr.TTL); err == nil && rr.Type != "" {
		p.Type, err = zone.ParseType(rr.Type)
	}
	return p, err
}

func (p pattern) matches(r zone.Record) bool {
	if r.Name != p.Name || p.Type != 0 && r.Type != p.Type || p.TTL != 0 && r.TTL != p.TTL {
		return false
	}
	if p.value == "" {
		return true
	}
	wanted, err := zone.NewRecord(r.Name, r.Type, 0, p.value)
	return err == nil && wanted.SameValue(r)
}
