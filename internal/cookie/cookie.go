// Package cookie makes and checks DNS server cookies (RFC 7873) in the format
// of RFC 9018, without allocating. It imports only the standard library.
package cookie

import (
	"crypto/rand"
	"encoding/binary"
	"net/netip"
	"time"
)

// The layout of the option's data.
const (
	clientSize = 8
	timeAt     = 12
	hashAt     = 16
	version    = 1

	// Other servers' cookies have any size between these.
	minServerSize, maxServerSize = 8, 32
)

// The ages of a cookie, in seconds (RFC 9018 section 4.3).
const (
	minAge     = -5 * 60
	renewalAge = 30 * 60
	maxAge     = 60 * 60
)

// A Secret is the key of the cookies. Servers that share one accept each other's.
type Secret [16]byte

// NewSecret returns a random Secret.
func NewSecret() (s Secret) {
	rand.Read(s[:])
	return s
}

// An Option is the data of a reply's COOKIE option: the client's cookie, then ours.
type Option [24]byte

// Status is what a query's COOKIE option shows.
type Status uint8

const (
	// Absent stands for a query without the option.
	Absent Status = iota
	// Malformed is an option of a length that none can have.
	Malformed
	// ClientOnly is an option without a server cookie.
	ClientOnly
	// Invalid is a server cookie that is old, or not ours for this client.
	Invalid
	// Valid proves that the client receives what is sent to its address.
	Valid
)

// Check reads the data of a query's option, and returns that of the reply's
// unless it is Malformed.
func (s *Secret) Check(data []byte, client netip.Addr, now time.Time) (Option, Status) {
	seconds, status := uint32(now.Unix()), Invalid
	switch size := len(data) - clientSize; {
	case size == 0:
		status = ClientOnly
	case size < minServerSize || size > maxServerSize:
		return Option{}, Malformed
	case len(data) == len(Option{}) && data[clientSize] == version:
		// The difference holds across the wrap in 2106 (RFC 1982).
		age := int32(seconds - binary.BigEndian.Uint32(data[timeAt:]))
		if age >= minAge && age <= maxAge && s.hash(data, client) == binary.LittleEndian.Uint64(data[hashAt:]) {
			if status = Valid; age <= renewalAge {
				return Option(data), Valid
			}
		}
	}
	fresh := Option{clientSize: version}
	copy(fresh[:clientSize], data)
	binary.BigEndian.PutUint32(fresh[timeAt:], seconds)
	binary.LittleEndian.PutUint64(fresh[hashAt:], s.hash(fresh[:], client))
	return fresh, status
}

func (s *Secret) hash(option []byte, client netip.Addr) uint64 {
	var buffer [hashAt + 16]byte
	full := client.As16()
	address := full[:]
	if client.Unmap().Is4() {
		address = full[12:]
	}
	return sipHash(s, append(append(buffer[:0], option[:hashAt]...), address...))
}
