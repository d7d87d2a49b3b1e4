package hosted

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/libdns/libdns"

	"github.com/caddynamedrop/caddy-namedrop/internal/libdnsconv"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A Listing is records as a provider has them.
type Listing []entry

type entry struct {
	key
	// raw goes back to the provider as it came, with any id that it carries.
	raw libdns.Record
	// record is the zero Record if raw cannot be parsed.
	record zone.Record
}

// A key identifies a value, whatever its TTL and spelling.
type key struct {
	setKey
	value string
}

type setKey struct {
	name zone.Name // "" if it cannot be parsed
	typ  string
}

func keyOf(r zone.Record) key { return key{setKey{r.Name, r.Type.String()}, r.Value()} }

func (h *Host) decodeAll(records []libdns.Record) Listing {
	listing := make(Listing, len(records))
	for i, raw := range records {
		listing[i] = h.decode(raw)
	}
	return listing
}

func (h *Host) decode(raw libdns.Record) entry {
	rr := raw.RR()
	opaque := entry{key: key{setKey{typ: strings.ToUpper(rr.Type)}, rr.Data}, raw: raw}
	name, err := zone.ParseHost(rr.Name, h.apex)
	if err != nil || !name.Within(h.apex) {
		return opaque
	}
	opaque.name = name
	typ, err := zone.ParseType(rr.Type)
	if err != nil {
		return opaque
	}
	record, err := zone.NewRecord(name, typ, uint32(min(max(rr.TTL/time.Second, 0), zone.MaxTTL)), rr.Data)
	if err != nil {
		return opaque
	}
	return entry{keyOf(record), raw, record}
}

// encode refuses a record that libdns would move to another name, as it does
// an SRV record without underscores: that name has not been authorized.
func (h *Host) encode(r zone.Record) (entry, error) {
	raw, err := libdnsconv.RR(r, h.apex).Parse()
	if err != nil || h.decode(raw).key != keyOf(r) {
		return entry{}, fmt.Errorf("%s: DNS providers cannot take this type with this name and value", r.Describe())
	}
	return entry{keyOf(r), raw, r}, nil
}

// Records returns the records that can be parsed, each value once.
func (l Listing) Records() (records []zone.Record) {
	seen := make(map[key]bool, len(l))
	for _, e := range l {
		if e.record.Name != "" && !seen[e.key] {
			seen[e.key], records = true, append(records, e.record)
		}
	}
	return records
}

func (l Listing) where(match func(entry) bool) Listing {
	return slices.DeleteFunc(slices.Clone(l), func(e entry) bool { return !match(e) })
}

func (l Listing) index() map[key]entry {
	index := make(map[key]entry, len(l))
	for _, e := range l {
		index[e.key] = e
	}
	return index
}

// among returns the entries whose value others has too.
func (l Listing) among(others Listing) Listing {
	index := others.index()
	return l.where(func(e entry) bool { return index[e.key].raw != nil })
}

// without returns the entries whose value others lacks.
func (l Listing) without(others Listing) Listing {
	index := others.index()
	return l.where(func(e entry) bool { return index[e.key].raw == nil })
}

// inSetsOf returns the entries that share a name and type with one of others.
func (l Listing) inSetsOf(others Listing) Listing {
	sets := map[setKey]bool{}
	for _, e := range others {
		sets[e.setKey] = true
	}
	return l.where(func(e entry) bool { return sets[e.setKey] })
}

func (l Listing) raws() []libdns.Record {
	raws := make([]libdns.Record, len(l))
	for i, e := range l {
		raws[i] = e.raw
	}
	return raws
}

func (l Listing) at(name zone.Name) []zone.Record {
	return l.where(func(e entry) bool { return e.name == name }).Records()
}
