package zone

import (
	"net/netip"
	"slices"
)

// Servers returns the targets of the NS records among a name's records, in order.
func Servers(records []Record) (servers []Name) {
	for _, r := range SetOf(records, TypeNS) {
		servers = append(servers, r.Target())
	}
	slices.SortFunc(servers, Name.Compare)
	return servers
}

// IsServerName reports whether n can name a name server: it has several labels,
// all fit for a host, and is no IPv4 address.
func (n Name) IsServerName() bool {
	_, err := netip.ParseAddr(n.String())
	return err != nil && len(n) > 1 && len(n.Parent()) > 1 && !n.HasLabel(func(label string) bool { return !IsHostLabel(label) })
}
