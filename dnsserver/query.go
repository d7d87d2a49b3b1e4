package dnsserver

import (
	"encoding/binary"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// The layout of a message (RFC 1035 section 4.1, RFC 6891 section 6.1).
const (
	headerSize       = 12
	questionTailSize = 4  // type and class
	recordTailSize   = 10 // type, class, TTL and data length
	optionHeadSize   = 4  // code and length

	flagResponse         = 1 << 15
	opcodeShift          = 11
	opcodeMask           = 0xf << opcodeShift
	flagAuthoritative    = 1 << 10
	flagTruncated        = 1 << 9
	flagRecursionDesired = 1 << 8
	flagCheckingDisabled = 1 << 4
	rcodeMask            = 0xf
)

// A query is what could be read of a request.
type query struct {
	id, flags uint16
	// question is the only question as it was sent, or nil. The three fields
	// after it say what it asks.
	question []byte
	name     zone.Name
	qtype    uint16
	class    uint16
	// opt is the OPT record without its options, or nil.
	opt       *dns.OPT
	malformed bool
}

// parseQuery returns false for a packet that must get no reply. Replying to a
// response would let one forged packet set two servers talking for ever.
//
// It walks the message itself because dns.Msg.Unpack accepts one that ends
// early or has wrong counts, and rejects options that we are to ignore.
func parseQuery(packet []byte) (q query, ok bool) {
	if len(packet) < headerSize {
		return q, false
	}
	q.id, q.flags = uint16At(packet, 0), uint16At(packet, 2)
	if q.flags&flagResponse != 0 {
		return q, false
	}
	q.malformed = !q.readSections(packet)
	return q, true
}

func (q *query) opcode() int { return int(q.flags & opcodeMask >> opcodeShift) }

func (q *query) readSections(packet []byte) (ok bool) {
	questions, additional := uint16At(packet, 4), int(uint16At(packet, 10))
	records := int(uint16At(packet, 6)) + int(uint16At(packet, 8)) + additional
	at := headerSize
	for range questions {
		fqdn, end, err := dns.UnpackDomainName(packet, at)
		if at = end + questionTailSize; err != nil || at > len(packet) {
			return false
		}
		if questions == 1 && !q.readQuestion(fqdn, packet[headerSize:at]) {
			return false
		}
	}
	for left := records; left > 0; left-- {
		if at, ok = q.readRecord(packet, at, left <= additional); !ok {
			return false
		}
	}
	return at == len(packet)
}

func (q *query) readQuestion(fqdn string, wire []byte) bool {
	name, err := zone.NameFromFQDN(fqdn)
	// A message's first name has nothing to point back to, so it is all there.
	if err != nil || !isUncompressed(wire) {
		return false
	}
	q.question, q.name = wire, name
	q.qtype, q.class = uint16At(wire, len(name)), uint16At(wire, len(name)+2)
	return true
}

// isUncompressed takes a valid name.
func isUncompressed(name []byte) bool {
	const pointer = 0xc0
	for name[0] != 0 && name[0] < pointer {
		name = name[1+int(name[0]):]
	}
	return name[0] == 0
}

// readRecord skips any record but OPT, and returns where the next one starts.
func (q *query) readRecord(packet []byte, at int, additional bool) (next int, ok bool) {
	owner, at, err := dns.UnpackDomainName(packet, at)
	data := at + recordTailSize
	if err != nil || data > len(packet) {
		return 0, false
	}
	next = data + int(uint16At(packet, data-2))
	if uint16At(packet, at) != dns.TypeOPT {
		return next, next <= len(packet)
	}
	first := q.opt == nil
	q.opt = &dns.OPT{Hdr: dns.RR_Header{Class: uint16At(packet, at+2), Ttl: binary.BigEndian.Uint32(packet[at+4:])}}
	// Only version 0 is known to hold options.
	return next, first && additional && owner == "." && next <= len(packet) &&
		(q.opt.Version() != 0 || areOptions(packet[data:next]))
}

func areOptions(data []byte) bool {
	at := 0
	for at+optionHeadSize <= len(data) {
		at += optionHeadSize + int(uint16At(data, at+2))
	}
	return at == len(data)
}

func uint16At(b []byte, at int) uint16 { return binary.BigEndian.Uint16(b[at:]) }
