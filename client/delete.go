package client

import (
	"context"
	"slices"

	"github.com/libdns/libdns"

	"github.com/caddynamedrop/caddy-namedrop/internal/libdnsconv"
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
	var patterns []libdnsconv.Pattern
	for _, r := range given {
		pattern, err := libdnsconv.NewPattern(r.RR(), origin)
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
	return libdnsconv.Typed(deleted, origin), err
}

func (p *Provider) find(ctx context.Context, origin zone.Name, patterns []libdnsconv.Pattern) ([]zone.Record, error) {
	if len(patterns) == 0 {
		return nil, nil
	}
	// One name, as when a challenge is cleaned up, is no reason to read a whole zone.
	if name := patterns[0].Name; !slices.ContainsFunc(patterns, func(other libdnsconv.Pattern) bool { return other.Name != name }) {
		origin = name
	}
	records, err := p.call(ctx, getRoute, origin, nil)
	return slices.DeleteFunc(records, func(r zone.Record) bool {
		return !slices.ContainsFunc(patterns, func(pattern libdnsconv.Pattern) bool { return pattern.Matches(r) })
	}), err
}
