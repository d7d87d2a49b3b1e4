package authority

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// renewalSlack is how much longer than promised a temporary name is stored
// for. A renewal within it has nothing to write.
const renewalSlack = 10 * time.Second

// TemporaryName returns the name of addr in the IP zone, which resolves for at
// least the zone's lifetime from now.
func (a *Authority) TemporaryName(ctx context.Context, addr netip.Addr) (zone.Name, error) {
	z := a.catalog.IPZone()
	switch addr = addr.Unmap().WithZone(""); {
	case z == nil:
		return "", Errorf(NotFound, "temporary names are not offered: this server has no ip_zone")
	case !addr.IsValid():
		return "", Errorf(NotFound, "this connection has no IP address; behind a proxy, the operator must set trusted_proxies")
	case z.IP.Denies(addr):
		return "", Errorf(Forbidden, "temporary names are not offered to the network of %s", addr)
	}
	if _, err := a.nameRequests.take(networkOf(addr)); err != nil {
		return "", err
	}
	if err := a.await(ctx); err != nil {
		return "", err
	}
	r := zone.AddressRecord(z.Apex.Child(zone.AddressLabel(addr)), zone.AddressTTL, addr)
	plan := func(m moment) (*state.Change, error) { return m.lease(z, r) }
	// A request that has nothing to write does not go to the storage.
	change, err := plan(a.moment())
	if change != nil {
		err = a.commit(ctx, plan)
	}
	if err != nil {
		return "", err
	}
	return r.Name, nil
}

// lease returns the change that keeps r for the zone's lifetime, or nil if it lasts that long.
func (m moment) lease(z *zone.Zone, r zone.Record) (*state.Change, error) {
	promised := m.now.Add(z.IP.Lifetime)
	r.Expires, r.Source = promised.Add(renewalSlack).Unix(), new(zone.Source)
	tree := m.state.Records(z.Apex)
	stored := tree.At(r.Name)
	if slices.ContainsFunc(stored, func(old zone.Record) bool { return old.Same(r) && old.Expires > promised.Unix() }) {
		return nil, nil
	}
	// The tree keeps its counts. A name that has expired is among them until the next sweep.
	live := tree.Len() - tree.Count(z.Apex.Child(zone.ChallengeLabel))
	if limit := m.limits.TemporaryNames; len(stored) == 0 && live >= limit {
		message := fmt.Sprintf("the server holds too many temporary names: the limit temporary_names is %d", limit)
		return nil, &Error{Kind: RateLimited, Message: message, Op: -1, RetryAfter: time.Minute}
	}
	replaced := slices.DeleteFunc(slices.Clone(stored), func(old zone.Record) bool { return !old.Type.IsHost() })
	return &state.Change{
		Actor: state.Actor{Name: "temporary name"},
		Zones: []state.ZoneChange{{Apex: z.Apex, Remove: replaced, Add: zone.Records{r}}},
	}, nil
}
