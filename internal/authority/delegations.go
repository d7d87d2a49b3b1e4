package authority

import (
	"context"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Delegation is a name below a zone's apex that has stored NS records, as one
// caller may see it. A name is managed by its owner, its zone's owner and the operator.
type Delegation struct {
	Name, Zone zone.Name
	// Servers is the NS set, in order. Only servers at or below Name have
	// Addresses, which are the glue.
	Servers []zone.Nameserver
	// Provider operates all the servers. It is empty if no one user does.
	Provider access.User
	// Owner is empty if that is the operator, or if the caller neither manages,
	// provides nor is to receive the name.
	Owner access.User
	// Manages says that the caller may Delegate the name, and name a receiver.
	// Provides says that the caller is the Provider. With either, they may set
	// and unset the token.
	Manages, Provides bool
	// AuthInfo is nil if there is no token, or the caller may not see it.
	AuthInfo *AuthInfo
}

// AuthInfo is a name's token, for those who manage the name, its provider and
// the token's receiver.
type AuthInfo struct {
	Token   string
	Expires time.Time
	// Receiver, if set, is the only provider who can use the token.
	Receiver access.User
}

// Providers returns the users who operate name servers, in order.
func (a *Authority) Providers() []access.User {
	return slices.Compact(slices.Sorted(maps.Values(a.providers)))
}

// Operates returns the name servers that a user operates, in order. A user who
// has any is a provider.
func (a *Authority) Operates(user access.User) (servers []zone.Name) {
	for server, provider := range a.providers {
		if provider == user {
			servers = append(servers, server)
		}
	}
	slices.SortFunc(servers, zone.Name.Compare)
	return servers
}

// providerOf returns the user who operates all of servers, or "".
func (a *Authority) providerOf(servers []zone.Name) access.User {
	if len(servers) == 0 {
		return ""
	}
	provider := a.providers[servers[0]]
	if slices.ContainsFunc(servers, func(server zone.Name) bool { return a.providers[server] != provider }) {
		return ""
	}
	return provider
}

// Delegations returns, by name, those that the caller manages, provides, or is
// named to receive. Zones at a DNS provider have none.
func (a *Authority) Delegations(ctx context.Context, c Caller) (list []Delegation, err error) {
	m, err := a.latest(ctx)
	if err != nil {
		return nil, err
	}
	for _, z := range m.catalog.Zones() {
		for name := range m.state.Delegated(z.Apex) {
			if at, err := m.delegated(name); err == nil && at.zone == z && at.concerns(c) {
				list = append(list, at.describe(c))
			}
		}
	}
	slices.SortFunc(list, func(a, b Delegation) int { return a.Name.Compare(b.Name) })
	return list, nil
}

// DelegationOf returns one, to those who manage it and to any provider. It is
// NotFound if the name is not delegated; Invalid if it cannot be, as in a zone
// at a DNS provider; and Forbidden for other callers.
func (a *Authority) DelegationOf(ctx context.Context, c Caller, name zone.Name) (Delegation, error) {
	m, err := a.latest(ctx)
	if err != nil {
		return Delegation{}, err
	}
	at, err := m.delegated(name)
	if err != nil {
		return Delegation{}, err
	}
	if !at.concerns(c) && a.Operates(c.user) == nil {
		return Delegation{}, Errorf(Forbidden, "you neither own %s nor operate name servers", name)
	}
	return at.describe(c), nil
}

// Usage says whether a name is taken.
type Usage int

// The usages of a name.
const (
	// NameNotServed is in none of the zones whose names can be delegated.
	NameNotServed Usage = iota
	// NameFree has no claim and no records at or below it, and is not reserved.
	NameFree
	// NameInUse is neither free nor delegated itself.
	NameInUse
	// NameDelegated has a Delegation.
	NameDelegated
)

// Usages returns the usage of each name. It needs no caller, as it tells little more than DNS does.
func (a *Authority) Usages(ctx context.Context, names []zone.Name) ([]Usage, error) {
	if err := a.CheckCallSize(len(names)); err != nil {
		return nil, err
	}
	m, err := a.latest(ctx)
	if err != nil {
		return nil, err
	}
	usages := make([]Usage, len(names))
	for i, name := range names {
		usages[i] = m.usage(name)
	}
	return usages, nil
}

func (m moment) usage(name zone.Name) Usage {
	z := m.catalog.Find(name)
	if z == nil || z.Hosted || z.IP != nil {
		return NameNotServed
	}
	switch at, err := m.cut(name); {
	case err == nil && at.servers != nil:
		return NameDelegated
	case err != nil, m.state.ClaimOver(z.Apex, name) != nil, m.state.Records(z.Apex).Count(name) > 0,
		m.protectedUnder(z, zone.Record{Name: name, Type: zone.TypeNS}) != "",
		z.Open != nil && z.Open.Reserves(z.Apex.Toward(name).Label()):
		return NameInUse
	}
	return NameFree
}

// A cut is a name that can be delegated, with the servers that it has, if any.
type cut struct {
	moment
	zone    *zone.Zone
	name    zone.Name
	servers []zone.Name
}

func (m moment) cut(name zone.Name) (cut, error) {
	z := m.catalog.Find(name)
	switch {
	case z == nil || z.IP != nil:
		return cut{}, Errorf(NotFound, "%s is in none of the zones that this server delegates from", name)
	case z.Hosted:
		return cut{}, Errorf(Invalid, "%s is hosted by a DNS provider, so its names cannot be delegated or moved here; edit their NS records instead", z.Apex)
	case name == z.Apex:
		return cut{}, Errorf(Invalid, "%s is a zone of this server; only the names below it can be delegated", name)
	case name.HasLabel(func(label string) bool { return label == "*" }):
		return cut{}, Errorf(Invalid, "%s is a wildcard, which cannot be delegated", name)
	case zone.Hides(z.Fixed.At(name), zone.TypeNS):
		return cut{}, Errorf(Invalid, "%s is fixed in the server's config", name)
	}
	for above := name; above != z.Apex; {
		above = above.Parent()
		records := m.view(m.state, m.now).At(z, above)
		if zone.SetOf(records, zone.TypeDNAME) != nil || above != z.Apex && zone.SetOf(records, zone.TypeNS) != nil {
			return cut{}, Errorf(NotFound, "%s lies below %s, which is delegated or has a DNAME", name, above)
		}
	}
	return cut{m, z, name, m.state.Servers(z.Apex, name)}, nil
}

func (m moment) delegated(name zone.Name) (cut, error) {
	at, err := m.cut(name)
	if err == nil && at.servers == nil {
		err = Errorf(NotFound, "%s is not delegated", name)
	}
	return at, err
}

func (at cut) isManagedBy(c Caller) bool {
	return c.Grant == nil && (c.oversees(at.zone) || at.owns(c, at.zone, at.name))
}

func (at cut) isProvidedBy(c Caller) bool { return c.user != "" && c.user == at.providerOf(at.servers) }

// concerns reports whether c may see the name's owner and token.
func (at cut) concerns(c Caller) bool {
	info := at.authInfo()
	return at.isManagedBy(c) || at.isProvidedBy(c) || info != nil && c.user != "" && c.user == info.Receiver
}

func (at cut) describe(c Caller) Delegation {
	d := Delegation{
		Name: at.name, Zone: at.zone.Apex, Provider: at.providerOf(at.servers),
		Manages: at.isManagedBy(c), Provides: at.isProvidedBy(c),
	}
	for _, server := range at.servers {
		d.Servers = append(d.Servers, zone.Nameserver{Name: server, Addresses: at.glue(server)})
	}
	if at.concerns(c) {
		d.Owner, d.AuthInfo = at.ownerOf(at.zone, at.name), shown(at.authInfo())
	}
	return d
}

// glue returns the stored addresses of a server, if it is at or below the name.
func (at cut) glue(server zone.Name) (addrs []netip.Addr) {
	if !server.Within(at.name) {
		return nil
	}
	for _, r := range at.state.Records(at.zone.Apex).At(server) {
		if r.Type == zone.TypeA || r.Type == zone.TypeAAAA {
			addrs = append(addrs, r.Address())
		}
	}
	return addrs
}
