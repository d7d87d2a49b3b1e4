package certs

import (
	"context"
	"fmt"
	"slices"

	"github.com/caddyserver/caddy/v2"
	"github.com/libdns/libdns"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/libdnsconv"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

var solver = authority.AsSolver("Caddy's DNS provider")

// local is the provider for this Caddy's own zones. Each write is all or nothing.
type local struct{ app binding }

func newLocal(ctx caddy.Context) (local, error) {
	app, err := bind(ctx)
	if err != nil {
		return local{}, fmt.Errorf("without a server and a token, the provider works on this Caddy's own zones: %w", err)
	}
	return local{app}, app.holdOrders(ctx)
}

// GetRecords includes the fixed records: Caddy publishes ECH keys only at names
// that it sees records for.
func (l local) GetRecords(ctx context.Context, zoneName string) ([]libdns.Record, error) {
	origin, err := zone.ParseName(zoneName)
	if err != nil {
		return nil, err
	}
	records, err := l.app.service().ZoneRecords(ctx, solver, origin)
	return libdnsconv.Typed(records, origin), err
}

// AppendRecords adds records. One that is there already is no error.
func (l local) AppendRecords(ctx context.Context, zoneName string, records []libdns.Record) ([]libdns.Record, error) {
	return l.write(ctx, authority.Add, zoneName, records)
}

// SetRecords replaces each record set that records name.
func (l local) SetRecords(ctx context.Context, zoneName string, records []libdns.Record) ([]libdns.Record, error) {
	return l.write(ctx, authority.Set, zoneName, records)
}

func (l local) write(ctx context.Context, action authority.Action, zoneName string, records []libdns.Record) ([]libdns.Record, error) {
	origin, err := zone.ParseName(zoneName)
	if err != nil {
		return nil, err
	}
	ops := make([]authority.Op, len(records))
	for i, record := range records {
		ops[i].Action = action
		if ops[i].Record, err = libdnsconv.Record(record.RR(), origin); err != nil {
			return nil, err
		}
	}
	return l.edit(ctx, origin, ops)
}

// DeleteRecords removes the records that match. An empty type, TTL or value matches any.
func (l local) DeleteRecords(ctx context.Context, zoneName string, records []libdns.Record) ([]libdns.Record, error) {
	origin, err := zone.ParseName(zoneName)
	if err != nil {
		return nil, err
	}
	var ops []authority.Op
	for _, record := range records {
		found, err := l.find(ctx, origin, record.RR())
		if err != nil {
			return nil, err
		}
		for _, r := range found {
			ops = append(ops, authority.Op{Action: authority.Delete, Record: r})
		}
	}
	return l.edit(ctx, origin, ops)
}

func (l local) find(ctx context.Context, origin zone.Name, rr libdns.RR) ([]zone.Record, error) {
	p, err := libdnsconv.NewPattern(rr, origin)
	if err != nil {
		return nil, err
	}
	records, err := l.app.service().Records(ctx, solver, p.Name)
	return slices.DeleteFunc(records, func(r zone.Record) bool { return !p.Matches(r) }), err
}

func (l local) edit(ctx context.Context, origin zone.Name, ops []authority.Op) ([]libdns.Record, error) {
	if len(ops) == 0 {
		return nil, nil
	}
	done, err := l.app.service().Edit(ctx, solver, authority.Edit{Ops: ops})
	return libdnsconv.Typed(done, origin), err
}

// ListZones returns the configured zones.
func (l local) ListZones(context.Context) (zones []libdns.Zone, _ error) {
	for _, apex := range l.app.service().Apexes() {
		zones = append(zones, libdns.Zone{Name: apex.FQDN()})
	}
	return zones, nil
}
