package zone

import "encoding/binary"

// soaNumbersSize is the size of the five numbers that end an SOA's data.
const soaNumbersSize = 20

func soaNumbers(soa Record) string { return soa.Data[len(soa.Data)-soaNumbersSize:] }

// soaSet is a zone's SOA at one serial, ready to be served.
type soaSet struct {
	serial      uint32
	records     []Record
	negativeTTL uint32
}

// SOA returns the zone's SOA with the given serial; 0 leaves the configured one.
func (z *Zone) SOA(serial uint32) Record { return z.soaAt(serial).records[0] }

// soaAt allocates only when the serial has changed.
func (z *Zone) soaAt(serial uint32) *soaSet {
	if set := z.soa.Load(); set != nil && set.serial == serial {
		return set
	}
	soa := SetOf(z.Fixed.At(z.Apex), TypeSOA)[0]
	data := []byte(soa.Data)
	if serial != 0 {
		binary.BigEndian.PutUint32(data[len(data)-soaNumbersSize:], serial)
	}
	soa.Data = string(data)
	// RFC 2308 section 3: the lesser of the SOA's TTL and its last field.
	set := &soaSet{serial, []Record{soa}, min(soa.TTL, binary.BigEndian.Uint32(data[len(data)-4:]))}
	z.soa.Store(set)
	return set
}
