package dnsserver

import (
	"encoding/binary"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// maxTargets bounds the search for each name. It leaves room beyond the longest
// question, and is more than a reply over UDP has use for.
const maxTargets = 256

// A compressor appends names to one message, with pointers to those that it
// already holds (RFC 1035 section 4.1.4). A reply has so few names that a list
// is quicker than a map.
type compressor struct{ targets []target }

// A target is a name that starts at an offset of the message.
type target struct {
	name zone.Name
	at   int
}

// forget drops the names from the offset on.
func (c *compressor) forget(from int) {
	n := len(c.targets)
	for n > 0 && c.targets[n-1].at >= from {
		n--
	}
	c.targets = c.targets[:n]
}

// note lists a name whose first size bytes are spelled out at the offset.
func (c *compressor) note(name zone.Name, size, at int) {
	for i := 0; i < size && name[i] != 0 && at+i <= maxPointer && len(c.targets) < maxTargets; i += 1 + int(name[i]) {
		c.targets = append(c.targets, target{name[i:], at + i})
	}
}

// find returns how many bytes of name come before its longest known suffix, and
// the offset of that suffix, which is 0 if there is none.
func (c *compressor) find(name zone.Name) (size, at int) {
	for rest := name; len(rest) > 1; rest = rest.Parent() {
		for i := range c.targets {
			if c.targets[i].name == rest {
				return len(name) - len(rest), c.targets[i].at
			}
		}
	}
	return len(name), 0
}

func (c *compressor) appendName(wire []byte, name zone.Name) []byte {
	size, at := c.find(name)
	c.note(name, size, len(wire))
	if wire = append(wire, name[:size]...); at == 0 {
		return wire
	}
	return binary.BigEndian.AppendUint16(wire, pointerMark|uint16(at))
}

// appendData appends the data of a record.
func (c *compressor) appendData(wire []byte, t zone.Type, data string) []byte {
	offset, count := t.Names()
	wire, data = append(wire, data[:offset]...), data[offset:]
	for range count {
		name := zone.LeadingName(data)
		if data = data[len(name):]; isCompressible(t) {
			wire = c.appendName(wire, name)
			continue
		}
		size, _ := c.find(name)
		c.note(name, size, len(wire))
		wire = append(wire, name...)
	}
	return append(wire, data...)
}

// isCompressible reports whether t is a type of RFC 1035, the only ones in whose
// data every asker expects pointers (RFC 3597 section 4).
func isCompressible(t zone.Type) bool { return uint16(t) <= dns.TypeTXT }
