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
	*rs = nil
	for wire := in.Wire; len(wire) > 0; {
		r, rest, ok := cutRecord(wire, in.Sources)
		if !ok {
			return errors.New("a stored record is cut short")
		}
		*rs, wire = append(*rs, r), rest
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

func cutRecord(wire []byte, sources []Source) (r Record, rest []byte, ok bool) {
	name := 0
	for name < len(wire) && wire[name] != 0 {
		name += 1 + int(wire[name])
	}
	if name++; name > maxNameLength || name+10 > len(wire) {
		return r, nil, false
	}
	header, rest := wire[name:name+10], wire[name+10:]
	size := int(binary.BigEndian.Uint16(header[8:]))
	if size > len(rest) {
		return r, nil, false
	}
	// One allocation for both keeps a record's bytes together in the cache.
	both := string(wire[:name]) + string(rest[:size])
	r = Record{
		Name: Name(both[:name]), Data: both[name:],
		Type: Type(binary.BigEndian.Uint16(header)), TTL: binary.BigEndian.Uint32(header[4:]),
	}
	expires, n := binary.Uvarint(rest[size:])
	if n <= 0 {
		return r, nil, false
	}
	place, m := binary.Uvarint(rest[size+n:])
	if m <= 0 || place > uint64(len(sources)) {
		return r, nil, false
	}
	if r.Expires = int64(expires); place > 0 {
		r.Source = &sources[place-1]
	}
	return r, rest[size+n+m:], true
}
