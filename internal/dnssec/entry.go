package dnssec

import (
	"crypto"
	"crypto/rand"
	"crypto/sha256"
	"encoding/asn1"
	"encoding/binary"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// The life of a signature, in seconds from its making.
const (
	backdating = 3 * 3600 // for validators whose clocks are behind
	servedFor  = 3 * 24 * 3600
	validFor   = 10 * 24 * 3600
)

// An entry is a signature, and for a denial its NSEC too.
type entry struct {
	identity
	made      int64
	lastHit   atomic.Int64
	signature [1]zone.Record
	nsec      []zone.Record
}

// newEntry signs records or, if there are none, an NSEC that lists types.
func newEntry(id identity, records []zone.Record, types []zone.Type, now int64) (*entry, error) {
	id.name = zone.Name(strings.Clone(string(id.name))) // it may lie in a query's buffer
	e := &entry{identity: id, made: now}
	if records == nil {
		e.nsec = []zone.Record{{Name: id.name, Type: zone.TypeNSEC, TTL: id.ttl, Data: nsecData(id.name, id.key.Apex(), types)}}
		records = e.nsec
	}
	data := e.signatureHead()
	signature, err := sign(id.key.Signer(), e.appendCanonical(slices.Clone(data), records))
	if err != nil {
		return nil, fmt.Errorf("signing %s %s: %w", id.name, id.typ, err)
	}
	e.signature[0] = zone.Record{Name: id.name, Type: zone.TypeRRSIG, TTL: id.ttl, Data: string(data) + string(signature)}
	return e, nil
}

// isFresh is also false for a signature from before the clock was set back.
func (e *entry) isFresh(now int64) bool { return e.made-backdating/2 < now && now < e.made+servedFor }

func (e *entry) signatureSet(ttl uint32) zone.Set {
	return zone.Set{Name: e.name, TTL: ttl, Records: e.signature[:]}
}

func (e *entry) nsecSet(ttl uint32) zone.Set {
	return zone.Set{Name: e.name, TTL: ttl, Records: e.nsec}
}

// signatureHead returns an RRSIG's data up to the signature (RFC 4034 section 3.1).
// A wildcard's answer is signed as if its name existed, and so needs no denial.
func (e *entry) signatureHead() []byte {
	var labels byte
	for name := e.name; name != zone.Root; name = name.Parent() {
		labels++
	}
	if e.name.IsWildcard() {
		labels--
	}
	head := binary.BigEndian.AppendUint16(nil, uint16(e.typ))
	head = append(head, zone.KeyAlgorithm, labels)
	head = binary.BigEndian.AppendUint32(head, e.ttl)
	head = binary.BigEndian.AppendUint32(head, uint32(e.made+validFor))
	head = binary.BigEndian.AppendUint32(head, uint32(e.made-backdating))
	head = binary.BigEndian.AppendUint16(head, e.key.Tag())
	return append(head, e.key.Apex()...)
}

// appendCanonical appends the set as RFC 4034 section 6.3 orders it.
func (e *entry) appendCanonical(wire []byte, records []zone.Record) []byte {
	all := make([]string, len(records))
	for i := range records {
		all[i] = records[i].Data
	}
	slices.Sort(all)
	for _, data := range slices.Compact(all) {
		wire = append(wire, e.name...)
		wire = binary.BigEndian.AppendUint16(wire, uint16(e.typ))
		wire = binary.BigEndian.AppendUint16(wire, dns.ClassINET)
		wire = binary.BigEndian.AppendUint32(wire, e.ttl)
		wire = binary.BigEndian.AppendUint16(wire, uint16(len(data)))
		wire = append(wire, data...)
	}
	return wire
}

// sign returns the signature in the form of RFC 6605 section 4.
func sign(key crypto.Signer, message []byte) ([]byte, error) {
	digest := sha256.Sum256(message)
	der, err := key.Sign(rand.Reader, digest[:], crypto.SHA256)
	if err != nil {
		return nil, err
	}
	var pair struct{ R, S *big.Int }
	if _, err := asn1.Unmarshal(der, &pair); err != nil {
		return nil, err
	}
	const size = 32
	return append(pair.R.FillBytes(make([]byte, size)), pair.S.FillBytes(make([]byte, size))...), nil
}
