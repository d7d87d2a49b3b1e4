package zone

import (
	"bytes"
	"fmt"

	"github.com/miekg/dns"
)

// canonicalData checks wire data against its type, and puts the names in it in
// lower case. The rest of the package relies on both.
func canonicalData(t Type, data []byte) (string, error) {
	if !lowerNames(t, data) || !wellFormed(t, data) {
		return "", fmt.Errorf("the data is not valid for the type %s", t)
	}
	return string(data), nil
}

// lowerNames reports whether the names that the type calls for are all there.
func lowerNames(t Type, data []byte) bool {
	at, count := t.Names()
	if t == Type(dns.TypeNAPTR) {
		at, count = 4, 1
		for range 3 { // flags, services and regexp
			if at < len(data) {
				at += 1 + int(data[at])
			}
		}
	}
	if count == 0 {
		return true
	}
	for range count {
		start := at
		for at < len(data) && data[at] != 0 && data[at] <= maxLabelLength {
			at += 1 + int(data[at])
		}
		if at >= len(data) || data[at] != 0 || at-start >= maxNameLength {
			return false
		}
		for at++; start < at; start++ {
			data[start] = lower(data[start])
		}
	}
	if t == TypeSOA {
		at += soaNumbersSize
	}
	return at == len(data)
}

func wellFormed(t Type, data []byte) bool {
	if _, known := dns.TypeToRR[uint16(t)]; !known {
		return true
	}
	if len(data) == 0 || len(data) > dns.MaxMsgSize {
		return false
	}
	rr, err := Record{Name: Root, Type: t, Data: string(data)}.unpack()
	if err != nil {
		return false
	}
	// The library accepts data that ends early, and fills in the rest.
	again, err := packData(rr)
	return err == nil && (bytes.Equal(again, data) || t == Type(dns.TypeCAA))
}
