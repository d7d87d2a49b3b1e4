package dnsserver

import (
	"encoding/binary"
	"unsafe"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// The layout of a message (RFC 1035 section 4.1, RFC 6891 section 6.1).
const (
	headerSize       = 12
	questionTailSize = 4  // type and class
	recordTailSize   = 10 // type, class, TTL and data length
	optionHeadSize   = 4  // code and length
	maxNameSize      = 255
	maxLabelSize     = 63
	pointerMark      = 0xc000
	maxPointer       = 0x3fff

	flagResponse         = 1 << 15
	opcodeShift          = 11
	opcodeMask           = 0xf << opcodeShift
	flagAuthoritative    = 1 << 10
	flagTruncated        = 1 << 9
	flagRecursionDesired = 1 << 8
	flagCheckingDisabled = 1 << 4
	rcodeMask            = 0xf
	flagDNSSECOK         = 1 << 15 // in the OPT record
)

// A query is what could be read of a request. It points into the packet.
type query struct {
	id, flags uint16
	questions uint16
	// question is the only question as it was sent, or nil. The three fields
	// after it say what it asks.
	question []byte
	// name lies in a buffer that the next query overwrites: clone it to keep it.
	name  zone.Name
	qtype uint16
	class uint16

	// edns is set if there is an OPT record, which gives the four fields after it.
	edns     bool
	version  uint8
	udpSize  uint16
	dnssecOK bool
	// cookie is the data of the first COOKIE option. It is nil only if there is none.
	cookie []byte

	// compactOK is the CO flag, which only a signed zone's reply echoes.
	compactOK, echoCompactOK bool

	// hasTSIG is set if the last record is a TSIG, of which nothing is checked.
	hasTSIG   bool
	malformed bool
}

// A nameBuffer holds a query's name in lower case.
type nameBuffer [maxNameSize]byte

// parse returns false for a packet that must get no reply. Replying to a
// response would let one forged packet set two servers talking for ever.
//
// Unlike dns.Msg.Unpack it does not allocate, refuses a message that ends early
// or has wrong counts, and does not look into options that we are to ignore.
func (q *query) parse(packet []byte, name *nameBuffer) bool {
	*q = query{}
	if len(packet) < headerSize {
		return false
	}
	q.id, q.flags = uint16At(packet, 0), uint16At(packet, 2)
	if q.flags&flagResponse != 0 {
		return false
	}
	q.malformed = !q.readSections(packet, name)
	return true
}

func (q *query) opcode() int { return int(q.flags & opcodeMask >> opcodeShift) }

func (q *query) readSections(packet []byte, name *nameBuffer) (ok bool) {
	questions, additional := uint16At(packet, 4), int(uint16At(packet, 10))
	records := int(uint16At(packet, 6)) + int(uint16At(packet, 8)) + additional
	at := headerSize
	if q.questions = questions; questions == 1 {
		if !q.readQuestion(packet[at:], name) {
			return false
		}
		at += len(q.question)
	} else {
		for range questions {
			if at, ok = skipName(packet, at); !ok {
				return false
			}
			at += questionTailSize
		}
	}
	for left := records; left > 0; left-- {
		if at, ok = q.readRecord(packet, at, left <= additional); !ok {
			return false
		}
	}
	return at == len(packet)
}

// readQuestion takes no pointer: a message's first name has nothing to point back to.
func (q *query) readQuestion(wire []byte, name *nameBuffer) bool {
	size := 0
	for size < len(wire) && wire[size] != 0 {
		if wire[size] > maxLabelSize {
			return false
		}
		size += 1 + int(wire[size])
	}
	if size++; size > maxNameSize || size+questionTailSize > len(wire) {
		return false
	}
	// No label is long enough for its length to pass for a letter.
	for i, c := range wire[:size] {
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		}
		name[i] = c
	}
	q.name = zone.Name(unsafe.String(&name[0], size)) //nolint:gosec // see query.name
	q.question, q.qtype, q.class = wire[:size+questionTailSize], uint16At(wire, size), uint16At(wire, size+2)
	return true
}

// skipName returns where the name that starts at the offset ends.
func skipName(packet []byte, at int) (end int, ok bool) {
	if at < len(packet) && packet[at] == 0 {
		return at + 1, true
	}
	_, end, err := dns.UnpackDomainName(packet, at)
	return end, err == nil
}

// readRecord skips any record but OPT, and returns where the next one starts.
func (q *query) readRecord(packet []byte, start int, additional bool) (next int, ok bool) {
	at, ok := skipName(packet, start)
	data := at + recordTailSize
	// Nothing may follow a TSIG (RFC 8945 section 5.2).
	if !ok || data > len(packet) || q.hasTSIG {
		return 0, false
	}
	next = data + int(uint16At(packet, data-2))
	ok = next <= len(packet)
	switch uint16At(packet, at) {
	case dns.TypeTSIG:
		q.hasTSIG = true
		return next, ok && additional
	case dns.TypeOPT:
		ok = ok && !q.edns && additional && packet[start] == 0
		q.edns, q.udpSize, q.version = true, uint16At(packet, at+2), packet[at+5]
		q.dnssecOK = uint16At(packet, at+6)&flagDNSSECOK != 0
		q.compactOK = uint16At(packet, at+6)&flagCompactOK != 0
		// Only version 0 is known to hold options.
		return next, ok && (q.version != 0 || q.readOptions(packet[data:next]))
	}
	return next, ok
}

func (q *query) readOptions(data []byte) bool {
	for len(data) >= optionHeadSize {
		end := optionHeadSize + int(uint16At(data, 2))
		if end > len(data) {
			return false
		}
		if uint16At(data, 0) == dns.EDNS0COOKIE && q.cookie == nil {
			q.cookie = data[optionHeadSize:end]
		}
		data = data[end:]
	}
	return len(data) == 0
}

func uint16At(b []byte, at int) uint16 { return binary.BigEndian.Uint16(b[at:]) }
