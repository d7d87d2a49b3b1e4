package dnssec

import (
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	maxName  = 255
	maxLabel = 63
)

// nsecData returns the data of an NSEC that covers no name but its own.
func nsecData(name, apex zone.Name, types []zone.Type) string {
	isCut := name != apex && slices.Contains(types, zone.TypeNS)
	// What lies below a cut is not this zone's to name (RFC 9824 section 3.4).
	if isCut || len(name)+2 > maxName {
		return string(appendBitmap([]byte(nextBeside(name, apex)), types))
	}
	return string(appendBitmap([]byte(name.Child("\x00")), types))
}

// nextBeside returns the first name after name and all below it, or the apex
// if there is none (RFC 4471 section 3.1.2).
func nextBeside(name, apex zone.Name) zone.Name {
	for ; name != apex; name = name.Parent() {
		label := []byte(name.Label())
		if len(label) < maxLabel && len(name) < maxName {
			return name.Parent().Child(string(append(label, 0)))
		}
		for last := len(label) - 1; last >= 0; last-- {
			if label[last] == 0xff {
				continue
			}
			if label[last]++; label[last] == 'A' {
				label[last] = 'Z' + 1 // capitals sort as small letters
			}
			return name.Parent().Child(string(label[:last+1]))
		}
	}
	return apex
}

// appendBitmap takes types in rising order (RFC 4034 section 4.1.2).
func appendBitmap(data []byte, types []zone.Type) []byte {
	for len(types) > 0 {
		window, size := types[0]>>8, 0
		var bits [32]byte
		for ; len(types) > 0 && types[0]>>8 == window; types = types[1:] {
			low := byte(types[0])
			bits[low/8] |= 0x80 >> (low % 8)
			size = int(low/8) + 1
		}
		data = append(append(data, byte(window), byte(size)), bits[:size]...)
	}
	return data
}
