package dnsserver

import (
	"encoding/binary"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// The sections of a message, in order.
const (
	questionSection = iota
	answerSection
	authoritySection
	additionalSection
	sections
)

// optSize is that of an OPT record without options.
const optSize = 1 + recordTailSize

// A reply is a message being packed. It takes a record set at a time, so that
// no set is sent in part, and no work is spent on what will not fit. What its
// methods return is good until the next call.
type reply struct {
	wire   []byte
	limit  int
	counts [sections]uint16
	names  compressor
	// options go into the OPT record, if the query has one.
	options []byte
	// rcode is the whole code of the last message.
	rcode int
}

// addOption adds an EDNS option to each reply that is built for this query.
func (m *reply) addOption(code uint16, data []byte) {
	m.options = binary.BigEndian.AppendUint16(m.options, code)
	m.options = binary.BigEndian.AppendUint16(m.options, uint16(len(data)))
	m.options = append(m.options, data...)
}

// build returns the reply to q in at most limit bytes.
func (m *reply) build(q *query, result *zone.Result, limit int) []byte {
	if q.edns {
		limit -= optSize + len(m.options)
	}
	m.begin(q)
	if m.limit = limit; !m.addResult(result) {
		return m.truncated(q, result)
	}
	return m.finish(q, result.Rcode, resultFlags(result))
}

// truncated returns a reply that sends the asker to TCP. The asker discards
// it, so it need carry no records.
func (m *reply) truncated(q *query, result *zone.Result) []byte {
	m.begin(q)
	return m.finish(q, result.Rcode, resultFlags(result)|flagTruncated)
}

// empty returns a reply with only a code, which may be an extended one.
func (m *reply) empty(q *query, rcode int) []byte {
	m.begin(q)
	return m.finish(q, rcode, 0)
}

func resultFlags(result *zone.Result) uint16 {
	if result.Authoritative {
		return flagAuthoritative
	}
	return 0
}

// begin leaves room for the header, and adds the question.
func (m *reply) begin(q *query) {
	var header [headerSize]byte
	m.wire = append(append(m.wire[:0], header[:]...), q.question...)
	m.counts = [sections]uint16{}
	m.names.forget(0)
	if q.question != nil {
		// Records point to the name however the asker has spelled it.
		m.names.note(q.name, len(q.name), headerSize)
		m.counts[questionSection] = 1
	}
}

// finish adds the OPT record, and fills in the header.
func (m *reply) finish(q *query, rcode int, flags uint16) []byte {
	m.rcode = rcode
	if q.edns {
		ttl := uint32(rcode>>4) << 24
		if q.dnssecOK {
			ttl |= flagDNSSECOK // RFC 3225 section 3
		}
		if q.echoCompactOK {
			ttl |= flagCompactOK
		}
		m.wire = appendRecordTail(append(m.wire, 0), dns.TypeOPT, maxUDPSize, ttl, len(m.options))
		m.wire = append(m.wire, m.options...)
		m.counts[additionalSection]++
	}
	flags |= flagResponse | q.flags&(opcodeMask|flagRecursionDesired|flagCheckingDisabled) | uint16(rcode&rcodeMask)
	binary.BigEndian.PutUint16(m.wire, q.id)
	binary.BigEndian.PutUint16(m.wire[2:], flags)
	for i, count := range m.counts {
		binary.BigEndian.PutUint16(m.wire[4+2*i:], count)
	}
	return m.wire
}

// addResult returns false only if something that the asker needs does not fit.
// Additional sets other than glue are left out quietly (RFC 2181 section 9).
func (m *reply) addResult(result *zone.Result) bool {
	if !m.addSets(answerSection, result.Answer) || !m.addSets(authoritySection, result.Authority) ||
		!m.addSets(additionalSection, result.Additional[:result.Glue]) {
		return false
	}
	for i := result.Glue; i < len(result.Additional); i++ {
		m.addSet(additionalSection, &result.Additional[i])
	}
	return true
}

func (m *reply) addSets(section int, sets []zone.Set) bool {
	for i := range sets {
		if !m.addSet(section, &sets[i]) {
			return false
		}
	}
	return true
}

// addSet adds all of a set, or returns false and adds none of it.
func (m *reply) addSet(section int, set *zone.Set) bool {
	start := len(m.wire)
	for i := range set.Records {
		m.addRecord(set.Name, set.TTL, &set.Records[i])
		if len(m.wire) > m.limit {
			m.wire = m.wire[:start]
			m.names.forget(start)
			return false
		}
	}
	m.counts[section] += uint16(len(set.Records))
	return true
}

func (m *reply) addRecord(owner zone.Name, ttl uint32, record *zone.Record) {
	wire := m.names.appendName(m.wire, owner)
	wire = appendRecordTail(wire, uint16(record.Type), dns.ClassINET, ttl, 0)
	data := len(wire)
	m.wire = m.names.appendData(wire, record.Type, record.Data)
	binary.BigEndian.PutUint16(m.wire[data-2:], uint16(len(m.wire)-data))
}

func appendRecordTail(wire []byte, rrtype, class uint16, ttl uint32, size int) []byte {
	wire = binary.BigEndian.AppendUint64(wire, uint64(rrtype)<<48|uint64(class)<<32|uint64(ttl))
	return binary.BigEndian.AppendUint16(wire, uint16(size))
}
