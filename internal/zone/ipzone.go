package zone

import (
	"net/netip"
	"slices"
	"time"
	"unsafe"

	"github.com/miekg/dns"
)

// AddressTTL is the TTL of the IP zone's addresses. It is short so that caches
// do not keep a name for long after it has expired or been denied.
const AddressTTL = 60

// IPPolicy makes a zone the IP zone, whose names spell their own addresses.
type IPPolicy struct {
	// Lifetime is how long a name resolves after its address asked for it.
	Lifetime time.Duration
	// Deny lists the networks that get no name. None is IPv4-mapped.
	Deny []netip.Prefix
	// EveryAddress answers for addresses that have not asked.
	EveryAddress bool
}

// Denies reports whether addr lies in a denied network.
func (p *IPPolicy) Denies(addr netip.Addr) bool {
	return slices.ContainsFunc(p.Deny, func(network netip.Prefix) bool { return network.Contains(addr) })
}

// IPZone returns the IP zone, or nil.
func (c *Catalog) IPZone() *Zone {
	if i := slices.IndexFunc(c.zones, func(z *Zone) bool { return z.IP != nil }); i >= 0 {
		return c.zones[i]
	}
	return nil
}

// spelledAddress returns the address that a name of the IP zone is at or below.
// Names with an underscore label have none: challenges go there.
func (z *Zone) spelledAddress(name Name) (addr netip.Addr, ok bool) {
	if z.IP == nil || name == z.Apex || name.HasLabel(isUnderscored) {
		return netip.Addr{}, false
	}
	return parseAddressLabel(z.Apex.Toward(name).Label())
}

func isUnderscored(label string) bool { return label[0] == '_' }

// answerAddress answers for a name that the IP zone's policy decides, and
// reports whether it is one. Other temporary names are stored records like any.
func (q *query) answerAddress(name Name, t Type) bool {
	addr, ok := q.zone.spelledAddress(name)
	switch {
	case !ok:
		return false
	case q.zone.IP.Denies(addr):
		// The name may be stored from before its network was denied.
		q.deny(dns.RcodeNameError)
	case !q.zone.IP.EveryAddress:
		return false
	case t == TypeANY || t == addressType(addr):
		q.result.add(&q.result.Answer, name, q.result.spelled.set(name, addr))
	default:
		q.deny(dns.RcodeSuccess)
	}
	return true
}

func addressType(addr netip.Addr) Type {
	if addr.Is4() {
		return TypeA
	}
	return TypeAAAA
}

// A spelledRecord is a Result's room for a record that is stored nowhere.
type spelledRecord struct {
	records [1]Record
	data    [16]byte
}

// set returns the record set for addr. Its data points into s, which spares an
// allocation for each query, and is good until the Result is used again.
func (s *spelledRecord) set(name Name, addr netip.Addr) []Record {
	s.data = addr.As16()
	data := s.data[len(s.data)-addr.BitLen()/8:]
	s.records[0] = Record{Name: name, Type: addressType(addr), TTL: AddressTTL, Data: unsafe.String(&data[0], len(data))} //nolint:gosec // see above
	return s.records[:]
}
