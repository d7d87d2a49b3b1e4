package deth

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/caddynamedrop/caddy-namedrop/internal/web"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A record is the JSON form of one record. A json.Number also reads a number in quotes.
type record struct {
	Type    string      `json:"RTYPE"`
	TTL     json.Number `json:"TTL,omitempty"`
	Comment string      `json:"comment,omitempty"`

	V4Address  *string      `json:"v4address,omitempty"`
	V6Address  *string      `json:"v6address,omitempty"`
	CNAME      *string      `json:"cname,omitempty"`
	NSDName    *string      `json:"nsdname,omitempty"`
	PTRDName   *string      `json:"ptrdname,omitempty"`
	Preference *json.Number `json:"preference,omitempty"`
	Exchange   *string      `json:"exchange,omitempty"`
	Priority   *json.Number `json:"priority,omitempty"`
	Weight     *json.Number `json:"weight,omitempty"`
	Port       *json.Number `json:"port,omitempty"`
	Target     *string      `json:"target,omitempty"`
	Data       *string      `json:"data,omitempty"`
	RDATA      *string      `json:"RDATA,omitempty"`
}

// A field is one part of a record's data.
type field struct {
	name string
	get  func(*record) *string
	set  func(*record, string)
}

func newField[T ~string](name string, place func(*record) **T) field {
	get := func(r *record) *string {
		if value := *place(r); value != nil {
			return new(string(*value))
		}
		return nil
	}
	return field{name, get, func(r *record, value string) { *place(r) = new(T(value)) }}
}

// dataFields has the fields of each type, in the order of a zone file.
var dataFields = map[zone.Type][]field{
	zone.TypeA:     {newField("v4address", func(r *record) **string { return &r.V4Address })},
	zone.TypeAAAA:  {newField("v6address", func(r *record) **string { return &r.V6Address })},
	zone.TypeCNAME: {newField("cname", func(r *record) **string { return &r.CNAME })},
	zone.TypeNS:    {newField("nsdname", func(r *record) **string { return &r.NSDName })},
	zone.TypePTR:   {newField("ptrdname", func(r *record) **string { return &r.PTRDName })},
	zone.TypeTXT:   {newField("data", func(r *record) **string { return &r.Data })},
	zone.TypeMX: {
		newField("preference", func(r *record) **json.Number { return &r.Preference }),
		newField("exchange", func(r *record) **string { return &r.Exchange }),
	},
	zone.TypeSRV: {
		newField("priority", func(r *record) **json.Number { return &r.Priority }),
		newField("weight", func(r *record) **json.Number { return &r.Weight }),
		newField("port", func(r *record) **json.Number { return &r.Port }),
		newField("target", func(r *record) **string { return &r.Target }),
	},
}

// readRecord reads a record of the set t.
func readRecord(text json.RawMessage, t target) (zone.Record, error) {
	var in record
	if err := web.DecodeStrictJSON(text, &in); err != nil {
		return zone.Record{}, err
	}
	if typ, err := zone.ParseType(in.Type); err != nil || typ != t.typ {
		return zone.Record{}, fmt.Errorf("RTYPE is %q: expected %s, as in the path", in.Type, t.typ)
	}
	// Some encoders write every number with a point.
	ttl, err := strconv.ParseUint(strings.TrimSuffix(in.TTL.String(), ".0"), 10, 31)
	if err != nil && in.TTL != "" {
		return zone.Record{}, fmt.Errorf("TTL is %s: expected whole seconds, up to %d", in.TTL, zone.MaxTTL)
	}
	r, err := in.parse(t, uint32(ttl))
	return r.WithComment(strings.TrimSpace(in.Comment)), err
}

func (in *record) parse(t target, ttl uint32) (zone.Record, error) {
	if err := in.checkStrayFields(t.typ); err != nil {
		return zone.Record{}, err
	}
	if in.RDATA != nil {
		return zone.ParseRecord(t.name, t.typ, ttl, *in.RDATA, zone.Root)
	}
	if dataFields[t.typ] == nil {
		return zone.Record{}, errors.New(`RDATA is missing: expected \# <length> <that many bytes in hexadecimal>`)
	}
	var values []string
	for _, f := range dataFields[t.typ] {
		value := f.get(in)
		if value == nil {
			return zone.Record{}, fmt.Errorf("%s is missing: a record of type %s needs it, or else RDATA", f.name, t.typ)
		}
		values = append(values, *value)
	}
	return zone.NewRecord(t.name, t.typ, ttl, strings.Join(values, " "))
}

// checkStrayFields refuses data that would go unused.
func (in *record) checkStrayFields(own zone.Type) error {
	for t, fields := range dataFields {
		switch i := slices.IndexFunc(fields, func(f field) bool { return f.get(in) != nil }); {
		case i >= 0 && t != own:
			return fmt.Errorf("%s belongs to type %s, not %s", fields[i].name, t, own)
		case i >= 0 && in.RDATA != nil:
			return fmt.Errorf("both %s and RDATA are given: expected one of them", fields[i].name)
		}
	}
	return nil
}

// show returns r's JSON form. It is that of RFC 3597 if generic is set, or if no
// other can hold the data.
func show(r zone.Record, generic bool) record {
	out := record{Type: r.Type.String(), TTL: json.Number(fmt.Sprint(r.TTL)), Comment: r.Comment()}
	fields, value := dataFields[r.Type], r.Value()
	if generic || fields == nil || !utf8.ValidString(value) {
		out.Type = fmt.Sprintf("TYPE%d", uint16(r.Type))
		out.RDATA = new(strings.TrimSpace(fmt.Sprintf(`\# %d %x`, len(r.Data), r.Data)))
		return out
	}
	for i, part := range strings.SplitN(value, " ", len(fields)) {
		fields[i].set(&out, part)
	}
	return out
}

// showAll never returns nil, which JSON would show as null.
func showAll(records []zone.Record, generic bool) []record {
	shown := make([]record, len(records))
	for i, r := range records {
		shown[i] = show(r, generic)
	}
	return shown
}
