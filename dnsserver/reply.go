package dnsserver

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"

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

var errFull = errors.New("the message is full")

// A reply is a message being packed. It takes a record set at a time, so that
// no set is sent in part, and no work is spent on what will not fit.
type reply struct {
	wire   []byte
	limit  int
	counts [sections]uint16
	// names says where each name in wire starts, for compression.
	names map[string]int
}

// build returns the reply to q in at most limit bytes, good until the next call.
func (m *reply) build(q *query, result *zone.Result, limit int) ([]byte, error) {
	if q.opt != nil {
		limit -= optSize
	}
	if err := m.begin(q, limit); err != nil {
		return nil, err
	}
	flags := flagResponse | q.flags&(opcodeMask|flagRecursionDesired|flagCheckingDisabled) | uint16(result.Rcode&rcodeMask)
	if result.Authoritative {
		flags |= flagAuthoritative
	}
	err := m.addResult(result)
	if errors.Is(err, errFull) {
		// The asker discards a truncated reply, so it need carry no records.
		flags |= flagTruncated
		err = m.begin(q, limit)
	}
	if err == nil && q.opt != nil {
		err = m.add(additionalSection, replyOPT(q, result.Rcode))
	}
	if err != nil {
		return nil, err
	}
	binary.BigEndian.PutUint16(m.wire, q.id)
	binary.BigEndian.PutUint16(m.wire[2:], flags)
	for i, count := range m.counts {
		binary.BigEndian.PutUint16(m.wire[4+2*i:], count)
	}
	return m.wire, nil
}

// begin leaves room for the header, and adds the question.
func (m *reply) begin(q *query, limit int) error {
	if m.names == nil {
		m.names = map[string]int{}
	}
	clear(m.names)
	size := headerSize + len(q.question)
	m.wire, m.limit, m.counts = slices.Grow(m.wire[:0], size)[:size], limit, [sections]uint16{}
	if q.question == nil {
		return nil
	}
	// The name is listed in lower case and then overwritten as it was sent, so
	// that records point to it however it is spelled.
	_, err := dns.PackDomainName(q.name.FQDN(), m.wire, headerSize, m.names, true)
	copy(m.wire[headerSize:], q.question)
	m.counts[questionSection] = 1
	return err
}

// addResult returns errFull only if something that the asker needs does not
// fit. Additional sets other than glue are left out quietly (RFC 2181 section 9).
func (m *reply) addResult(result *zone.Result) error {
	needed := [sections][]zone.Set{
		answerSection:     result.Answer,
		authoritySection:  result.Authority,
		additionalSection: result.Additional[:result.Glue],
	}
	for section, sets := range needed {
		for _, set := range sets {
			if err := m.addSet(section, set); err != nil {
				return err
			}
		}
	}
	for _, set := range result.Additional[result.Glue:] {
		if err := m.addSet(additionalSection, set); err != nil && !errors.Is(err, errFull) {
			return err
		}
	}
	return nil
}

// addSet adds all of a set, or returns errFull and adds none of it.
func (m *reply) addSet(section int, set zone.Set) error {
	start, count := len(m.wire), m.counts[section]
	for _, record := range set.Records {
		record.Name, record.TTL = set.Name, set.TTL
		if err := m.add(section, record.RR()); err != nil {
			return fmt.Errorf("packing %s: %w", record.Describe(), err)
		}
		if len(m.wire) > m.limit {
			m.wire, m.counts[section] = m.wire[:start], count
			maps.DeleteFunc(m.names, func(_ string, at int) bool { return at >= start })
			return errFull
		}
	}
	return nil
}

func (m *reply) add(section int, rr dns.RR) error {
	wire := slices.Grow(m.wire, dns.Len(rr)+1)
	end, err := dns.PackRR(rr, wire[:cap(wire)], len(wire), m.names, true)
	if err != nil {
		return err
	}
	m.wire = wire[:end]
	m.counts[section]++
	return nil
}

func replyOPT(q *query, rcode int) *dns.OPT {
	opt := &dns.OPT{Hdr: dns.RR_Header{Name: ".", Rrtype: dns.TypeOPT}}
	opt.SetUDPSize(maxUDPSize)
	opt.SetExtendedRcode(uint16(rcode))
	opt.SetDo(q.opt.Do()) // RFC 3225 section 3
	return opt
}
