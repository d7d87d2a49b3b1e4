package authority

import (
	"context"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Delegation returns the DS and the DNSKEY of a signed zone, which are public.
// It waits for the storage, so that it never shows a key that another node's
// has come before.
func (a *Authority) Delegation(ctx context.Context, apex zone.Name) (ds, dnskey zone.Record, err error) {
	switch z := a.catalog.Zone(apex); {
	case z == nil:
		return ds, dnskey, Errorf(NotFound, "%s is not a zone of this server", apex)
	case !z.Signed:
		return ds, dnskey, Errorf(Conflict, "the zone %s is not signed; add the option dnssec to it", apex)
	}
	if err := a.makeKeys(ctx); err != nil {
		return ds, dnskey, err
	}
	if err := a.store.Sync(ctx); err != nil {
		return ds, dnskey, err
	}
	key := a.store.State().Key(apex)
	return key.Records(zone.TypeDS)[0], key.Records(zone.TypeDNSKEY)[0], nil
}

// makeKeys stores a key for each signed zone that has none.
func (a *Authority) makeKeys(ctx context.Context) error {
	if err := a.await(ctx); err != nil || a.moment().keyless() == nil {
		return err
	}
	return a.commit(ctx, func(m moment) (*state.Change, error) {
		var keys []*zone.Key
		for _, apex := range m.keyless() {
			key, err := zone.NewKey(apex)
			if err != nil {
				return nil, err
			}
			keys = append(keys, key)
		}
		if keys == nil {
			return nil, nil
		}
		return &state.Change{Keys: keys}, nil
	})
}

func (m moment) keyless() (apexes []zone.Name) {
	for _, z := range m.catalog.Zones() {
		if z.Signed && m.state.Key(z.Apex) == nil {
			apexes = append(apexes, z.Apex)
		}
	}
	return apexes
}
