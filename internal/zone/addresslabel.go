package zone

import (
	"encoding/binary"
	"net/netip"
	"strconv"
	"strings"
)

// AddressLabel spells an address as a label: 192-0-2-7, or 2001-db8-5-0-0-0-0-0.
// IPv6 has all eight groups, since CAs refuse a hyphen at a label's edge.
func AddressLabel(addr netip.Addr) string {
	if addr = addr.Unmap(); addr.Is4() {
		return strings.ReplaceAll(addr.String(), ".", "-")
	}
	bytes, groups := addr.As16(), make([]string, 8)
	for i := range groups {
		groups[i] = strconv.FormatUint(uint64(binary.BigEndian.Uint16(bytes[2*i:])), 16)
	}
	return strings.Join(groups, "-")
}

// parseAddressLabel reverses AddressLabel, and takes no other spelling: an
// IPv4-mapped one would get past the denied networks. It does not allocate.
func parseAddressLabel(label string) (addr netip.Addr, ok bool) {
	var bytes [16]byte
	switch strings.Count(label, "-") + 1 {
	case 4:
		ok = parseGroups(bytes[:4], label, 10, 1)
		return netip.AddrFrom4([4]byte(bytes[:4])), ok
	case 8:
		ok = parseGroups(bytes[:], label, 16, 2)
		addr = netip.AddrFrom16(bytes)
		return addr, ok && !addr.Is4In6()
	}
	return netip.Addr{}, false
}

// parseGroups fills into with the label's numbers, of size bytes each.
func parseGroups(into []byte, label string, base, size int) bool {
	for ; len(into) > 0; into = into[size:] {
		var group string
		group, label, _ = strings.Cut(label, "-")
		n, ok := parseGroup(group, base, 1<<(8*size))
		if !ok {
			return false
		}
		for i := size - 1; i >= 0; i, n = i-1, n>>8 {
			into[i] = byte(n)
		}
	}
	return true
}

// parseGroup reads a number below limit that has no leading zero. strconv
// would allocate its errors.
func parseGroup(group string, base, limit int) (n int, ok bool) {
	for i := range len(group) {
		digit := strings.IndexByte("0123456789abcdef"[:base], group[i])
		if n = n*base + digit; digit < 0 || n >= limit {
			return 0, false
		}
	}
	return n, group == "0" || group != "" && group[0] != '0'
}
