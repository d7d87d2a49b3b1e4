package zone

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/miekg/dns"
)

// Type is a record type.
type Type uint16

// The types that have rules of their own.
const (
	TypeA     = Type(dns.TypeA)
	TypeNS    = Type(dns.TypeNS)
	TypeCNAME = Type(dns.TypeCNAME)
	TypeSOA   = Type(dns.TypeSOA)
	TypePTR   = Type(dns.TypePTR)
	TypeMX    = Type(dns.TypeMX)
	TypeTXT   = Type(dns.TypeTXT)
	TypeAAAA  = Type(dns.TypeAAAA)
	TypeSRV   = Type(dns.TypeSRV)
	TypeDNAME = Type(dns.TypeDNAME)
	TypeDS    = Type(dns.TypeDS)
	TypeANY   = Type(dns.TypeANY)

	// TypeALIAS gives a name the addresses of another. It never appears on the
	// wire; the number is the private-use one that PowerDNS chose.
	TypeALIAS Type = 65401
)

// ParseType reads a type's name in any case, or the TYPEnnn of RFC 3597.
func ParseType(text string) (Type, error) {
	upper := strings.ToUpper(strings.TrimSpace(text))
	if upper == "ALIAS" || upper == "ANAME" {
		return TypeALIAS, nil
	}
	if t, ok := dns.StringToType[upper]; ok {
		return Type(t), nil
	}
	if digits, ok := strings.CutPrefix(upper, "TYPE"); ok {
		if t, err := strconv.ParseUint(digits, 10, 16); err == nil {
			return Type(t), nil
		}
	}
	return 0, fmt.Errorf("unknown record type %q: expected one such as A, AAAA, CNAME, MX or TXT", text)
}

func (t Type) String() string {
	if t == TypeALIAS {
		return "ALIAS"
	}
	return dns.Type(t).String()
}

// MarshalText implements encoding.TextMarshaler.
func (t Type) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (t *Type) UnmarshalText(text []byte) (err error) {
	*t, err = ParseType(string(text))
	return err
}

// IsHost reports whether records of this type decide a name's addresses.
func (t Type) IsHost() bool {
	return t == TypeA || t == TypeAAAA || t == TypeCNAME || t == TypeALIAS
}

// IsSigning reports whether the type belongs to a zone's own DNSSEC signing.
// DS does not: it describes a child zone.
func (t Type) IsSigning() bool {
	switch uint16(t) {
	case dns.TypeRRSIG, dns.TypeNSEC, dns.TypeNSEC3, dns.TypeNSEC3PARAM,
		dns.TypeDNSKEY, dns.TypeCDS, dns.TypeCDNSKEY:
		return true
	}
	return false
}

// IsData reports whether a zone can hold the type (RFC 6895 section 3.1).
func (t Type) IsData() bool {
	return t != 0 && t != Type(dns.TypeOPT) && (t < 128 || t > 255) && t != Type(dns.TypeReserved)
}

// isSingle reports whether a set of this type has one record at most.
func (t Type) isSingle() bool {
	return t == TypeCNAME || t == TypeDNAME || t == TypeALIAS || t == TypeSOA
}

// Names says where the data of this type holds domain names: count of them in
// a row, from offset. These are the names that RFC 4034 section 6.2 puts in
// lower case, but for NAPTR's, which has no fixed place.
func (t Type) Names() (offset, count int) {
	switch uint16(t) {
	case dns.TypeNS, dns.TypeCNAME, dns.TypePTR, dns.TypeDNAME, uint16(TypeALIAS),
		dns.TypeMB, dns.TypeMD, dns.TypeMF, dns.TypeMG, dns.TypeMR:
		return 0, 1
	case dns.TypeSOA, dns.TypeMINFO, dns.TypeRP:
		return 0, 2
	case dns.TypeMX, dns.TypeAFSDB, dns.TypeRT, dns.TypeKX:
		return 2, 1
	case dns.TypePX:
		return 2, 2
	case dns.TypeSRV:
		return 6, 1
	}
	return 0, 0
}
