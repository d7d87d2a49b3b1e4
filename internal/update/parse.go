package update

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Where a message's header counts its prerequisites and its changes.
const prerequisiteCountAt, changeCountAt, headerSize = 6, 8, 12

// errMalformed comes with the cause.
var errMalformed = errors.New("malformed update")

// An entry is a record as an update has it: its class says what is to be done.
type entry struct {
	dns.RR
	name zone.Name
	// data is as it was sent, so its names may be compressed.
	data []byte
}

// parse reads the sections of RFC 2136 section 2 from a message that has one zone.
func parse(message []byte) (u authority.Update, err error) {
	class, err := read(message, &u)
	switch {
	case err != nil:
		return u, fmt.Errorf("%w: %w", errMalformed, authority.Errorf(authority.Invalid, "%v", err))
	case class != dns.ClassINET:
		return u, fmt.Errorf("%w: %w", authority.ErrUnknownZone, authority.Errorf(authority.NotFound, "the class must be IN"))
	}
	return u, nil
}

// read fills u, unless the zone's class is not IN.
func read(message []byte, u *authority.Update) (class uint16, err error) {
	apex, at, err := dns.UnpackDomainName(message, headerSize)
	if err != nil || at+4 > len(message) || binary.BigEndian.Uint16(message[at:]) != dns.TypeSOA {
		return 0, errors.New("the zone section must have a name and the type SOA")
	}
	class, at = binary.BigEndian.Uint16(message[at+2:]), at+4
	if u.Zone, err = zone.NameFromFQDN(apex); err != nil || class != dns.ClassINET {
		return class, err
	}
	prerequisites := int(binary.BigEndian.Uint16(message[prerequisiteCountAt:]))
	for i := range prerequisites + int(binary.BigEndian.Uint16(message[changeCountAt:])) {
		var e entry
		if e, at, err = readEntry(message, at); err != nil {
			return class, err
		}
		if i < prerequisites {
			err = e.addPrerequisite(u)
		} else {
			err = e.addChange(u)
		}
		if err != nil {
			return class, err
		}
	}
	return class, nil
}

func readEntry(message []byte, at int) (e entry, next int, err error) {
	if e.RR, next, err = dns.UnpackRR(message, at); err != nil {
		return e, 0, err
	}
	e.data = message[next-int(e.Header().Rdlength) : next]
	e.name, err = zone.NameFromFQDN(e.Header().Name)
	return e, next, err
}

// addPrerequisite follows section 3.2. The values of one set make one prerequisite.
func (e entry) addPrerequisite(u *authority.Update) error {
	h := e.Header()
	p := authority.Prerequisite{Name: e.name, Type: zone.Type(h.Rrtype), Absent: h.Class == dns.ClassNONE}
	switch {
	case h.Ttl == 0 && (h.Class == dns.ClassANY || h.Class == dns.ClassNONE) && e.namesSets():
		u.Prerequisites = append(u.Prerequisites, p)
		return nil
	case h.Ttl != 0 || h.Class != dns.ClassINET:
		return e.unknownForm("prerequisite")
	}
	value, err := e.record()
	if err != nil {
		return err
	}
	i := slices.IndexFunc(u.Prerequisites, func(other authority.Prerequisite) bool {
		return other.Values != nil && other.Type == p.Type && other.Name == p.Name
	})
	if i < 0 {
		i, u.Prerequisites = len(u.Prerequisites), append(u.Prerequisites, p)
	}
	u.Prerequisites[i].Values = append(u.Prerequisites[i].Values, value)
	return nil
}

// addChange follows section 3.4.
func (e entry) addChange(u *authority.Update) (err error) {
	var op authority.Op
	switch h := e.Header(); {
	case h.Class == dns.ClassINET:
		op.Action = authority.Add
		if h.Rrtype == dns.TypeCNAME || h.Rrtype == dns.TypeDNAME { // RFC 6672 section 5.2
			op.Action = authority.Set
		}
		op.Record, err = e.record()
	case h.Class == dns.ClassNONE && h.Ttl == 0:
		op.Action = authority.Delete
		op.Record, err = e.record()
	case h.Class == dns.ClassANY && h.Ttl == 0 && e.namesSets():
		op = authority.Op{Action: authority.DeleteSet, Record: zone.Record{Name: e.name, Type: zone.Type(h.Rrtype)}}
	default:
		return e.unknownForm("change")
	}
	u.Ops = append(u.Ops, op)
	return err
}

// namesSets reports whether e stands for one record set, or for all of its name.
func (e entry) namesSets() bool {
	t := zone.Type(e.Header().Rrtype)
	return len(e.data) == 0 && (t == zone.TypeANY || t.IsData())
}

func (e entry) unknownForm(what string) error {
	h := e.Header()
	return fmt.Errorf("%s %s: the class %s with TTL %d and %d bytes of data is no form of %s",
		e.name, zone.Type(h.Rrtype), dns.Class(h.Class), h.Ttl, len(e.data), what)
}

// record validates e as a record from any other door. Only data with names goes
// through miekg/dns, which loses bytes of some other types.
func (e entry) record() (zone.Record, error) {
	h, data := e.Header(), e.data
	t := zone.Type(h.Rrtype)
	if _, names := t.Names(); len(data) > 0 && (names > 0 || h.Rrtype == dns.TypeNAPTR) {
		wire := make([]byte, dns.Len(e.RR)+1)
		end, err := dns.PackRR(e.RR, wire, 0, nil, false)
		if err != nil {
			return zone.Record{}, fmt.Errorf("%s %s: %w", e.name, t, err)
		}
		data = wire[end-int(h.Rdlength) : end]
	}
	return zone.ParseRecord(e.name, t, h.Ttl, fmt.Sprintf(`\# %d %x`, len(data), data), zone.Root)
}
