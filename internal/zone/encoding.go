package zone

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"errors"
	"slices"
)

// Records is a list of stored records. Its JSON form keeps them in binary,
// which is exact for any data, and several times quicker to load than objects.
type Records []Record

type encodedRecords struct {
	Sources []Source `json:"sources,omitempty"`
	// Wire holds each record in uncompressed wire form, followed by two
	// varints: when it expires, and its source's place in Sources from 1.
	Wire []byte `json:"wire"`
}

func (r Record) appendWire(wire []byte) []byte {
	wire = append(wire, r.Name...)
	wire = binary.BigEndian.AppendUint16(wire, uint16(r.Type))
	wire = binary.BigEndian.AppendUint16(wire, 1) // class IN
	wire = binary.BigEndian.AppendUint32(wire, r.TTL)
	wire = binary.BigEndian.AppendUint16(wire, uint16(len(r.Data)))
	return append(wire, r.Data...)
}

// MarshalJSON implements json.Marshaler.
func (rs Records) MarshalJSON() ([]byte, error) {
	const overhead = 12 // the fixed fields, and two short varints
	size := 0
	for _, r := range rs {
		size += len(r.Name) + overhead + len(r.Data)
	}
	out := encodedRecords{Wire: slices.Grow([]byte(nil), size)}
	places := map[Source]uint64{}
	for _, r := range rs {
		var place uint64
		if r.Source != nil {
			if place = places[*r.Source]; place == 0 {
				out.Sources = append(out.Sources, *r.Source)
				place = uint64(len(out.Sources))
				places[*r.Source] = place
			}
		}
		out.Wire = binary.AppendUvarint(binary.AppendUvarint(r.appendWire(out.Wire), uint64(r.Expires)), place)
	}
	return json.Marshal(out)
}

// UnmarshalJSON implements json.Unmarshaler.
func (rs *Records) UnmarshalJSON(text []byte) error {
	var in encodedRecords
	if err := in.decode(text); err != nil {
		return err
	}
	// Counting first spares a long list from being copied as it grows.
	count := 0
	for wire := in.Wire; len(wire) > 0; count++ {
		w, ok := cutRecord(&wire)
		if !ok || w.place > uint64(len(in.Sources)) {
			return errors.New("a stored record is cut short")
		}
	}
	*rs = slices.Grow(Records(nil), count)
	for wire := in.Wire; len(wire) > 0; {
		w, _ := cutRecord(&wire)
		*rs = append(*rs, w.record(in.Sources))
	}
	return nil
}

// decode takes Wire straight from the end of text, where MarshalJSON puts it.
// Package json would go over each of its bytes three more times.
func (e *encodedRecords) decode(text []byte) error {
	head, rest, found := bytes.Cut(text, []byte(`"wire":"`))
	wire, err := base64.StdEncoding.AppendDecode(nil, bytes.TrimSuffix(rest, []byte(`"}`)))
	if !found || err != nil {
		return json.Unmarshal(text, e)
	}
	err = json.Unmarshal(slices.Concat(head, []byte(`"wire":null}`)), e)
	e.Wire = wire
	return err
}

// A wireRecord is the fields of one record in Wire.
type wireRecord struct {
	name, header, data []byte
	expires, place     uint64
}

// cutRecord takes the first record off from.
func cutRecord(from *[]byte) (w wireRecord, ok bool) {
	wire, name := *from, 0
	for name < len(wire) && wire[name] != 0 {
		name += 1 + int(wire[name])
	}
	if name++; name > maxNameLength || name+10 > len(wire) {
		return w, false
	}
	header, rest := wire[name:name+10], wire[name+10:]
	size := int(binary.BigEndian.Uint16(header[8:]))
	if size > len(rest) {
		return w, false
	}
	expires, n := binary.Uvarint(rest[size:])
	if n <= 0 {
		return w, false
	}
	place, m := binary.Uvarint(rest[size+n:])
	if m <= 0 {
		return w, false
	}
	*from = rest[size+n+m:]
	return wireRecord{wire[:name], header, rest[:size], expires, place}, true
}

func (w *wireRecord) record(sources []Source) Record {
	// One allocation for both keeps a record's bytes together in the cache.
	both := string(w.name) + string(w.data)
	r := Record{
		Name: Name(both[:len(w.name)]), Data: both[len(w.name):], Expires: int64(w.expires),
		Type: Type(binary.BigEndian.Uint16(w.header)), TTL: binary.BigEndian.Uint32(w.header[4:]),
	}
	if w.place > 0 {
		r.Source = &sources[w.place-1]
	}
	return r
}
