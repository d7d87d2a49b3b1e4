package tsig

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"time"

	"github.com/miekg/dns"
)

const (
	// fudge is the clock difference allowed, in seconds (RFC 8945 section 10).
	fudge = 300
	// Where a message's header counts its questions and its additional records.
	questionCountAt, additionalCountAt, headerSize = 4, 10, 12
)

// errMalformed means a message whose TSIG is missing, misplaced or unreadable.
var errMalformed = errors.New("the message has no well-formed TSIG as its last record")

// An Exchange is a signed request and its replies, each signature of which
// covers the one before.
type Exchange struct {
	key    *Key     // nil if replies must go unsigned
	record dns.TSIG // what all signatures share
	mac    []byte   // the last one
	sent   int
	proof  *Proof
}

// Accept checks a request's signature, in the order of RFC 8945 section 5.2,
// and returns the request without it. If the Exchange has no Key, the reply
// must be NOTAUTH, and Sign adds the reason.
func Accept(packet []byte, keys Keyring) (e *Exchange, unsigned []byte, err error) {
	unsigned, record, err := split(packet)
	if err != nil {
		return nil, nil, err
	}
	e = newExchange(record.Hdr.Name, record.Algorithm)
	key := keys.Key(e.record.Hdr.Name)
	if key == nil || key.algorithm != e.record.Algorithm {
		e.record.Error = dns.RcodeBadKey
		return e, unsigned, nil
	}
	size, full := len(record.MAC)/2, key.mac().Size()
	if size > full || size < max(10, full/2) {
		return nil, nil, errMalformed
	}
	// The library writes to the message that it checks.
	switch err := dns.TsigVerifyWithProvider(bytes.Clone(packet), verifier{key}, "", false); {
	case errors.Is(err, dns.ErrTime):
		e.record.Error, e.record.TimeSigned = dns.RcodeBadTime, record.TimeSigned
		e.record.OtherLen, e.record.OtherData = 6, hex.EncodeToString(appendTime(nil, now()))
	case err != nil:
		e.record.Error = dns.RcodeBadSig
		return e, unsigned, nil
	case size < full:
		e.record.Error = dns.RcodeBadTrunc
	}
	e.key = key
	e.mac, _ = hex.DecodeString(record.MAC)
	if e.record.Error == 0 {
		signed := time.Unix(int64(record.TimeSigned), 0)
		e.proof = &Proof{key, string(e.mac), signed, signed.Add((time.Duration(record.Fudge) + 1) * time.Second)}
	}
	return e, unsigned, nil
}

// Begin starts an exchange whose request is ours to Sign.
func Begin(key *Key) *Exchange {
	e := newExchange(key.name, key.algorithm)
	e.key = key
	return e
}

func newExchange(name, algorithm string) *Exchange {
	header := dns.RR_Header{Name: dns.CanonicalName(name), Rrtype: dns.TypeTSIG, Class: dns.ClassANY}
	return &Exchange{record: dns.TSIG{Hdr: header, Algorithm: dns.CanonicalName(algorithm), Fudge: fudge}}
}

// Key returns the key that the request has proved, or nil.
func (e *Exchange) Key() *Key {
	if e.record.Error != 0 {
		return nil
	}
	return e.key
}

// CheckReply verifies the reply to the request that was signed last.
func (e *Exchange) CheckReply(packet []byte) error {
	return dns.TsigVerifyWithProvider(bytes.Clone(packet), verifier{e.key}, hex.EncodeToString(e.mac), false)
}

// Size returns the most bytes that Sign adds.
func (e *Exchange) Size() int {
	if e.key == nil {
		return dns.Len(&e.record)
	}
	return dns.Len(&e.record) + e.key.mac().Size()
}

// Sign appends a signature to the next message of the exchange. Unlike
// dns.TsigGenerate, it takes one that is already packed.
func (e *Exchange) Sign(message []byte) []byte {
	record := e.record
	record.OrigId = binary.BigEndian.Uint16(message)
	if record.Error != dns.RcodeBadTime {
		record.TimeSigned = now()
	}
	if e.key != nil {
		e.mac = e.digest(message, &record)
		record.MAC, record.MACSize = hex.EncodeToString(e.mac), uint16(len(e.mac))
	}
	e.sent++
	wire := make([]byte, dns.Len(&record))
	n, _ := dns.PackRR(&record, wire, 0, nil, false) // its names are valid
	addToCount(message, 1)
	return append(message, wire[:n]...)
}

// digest follows RFC 8945 sections 4.3 and 5.3.1.
func (e *Exchange) digest(message []byte, record *dns.TSIG) []byte {
	mac := e.key.mac()
	if e.mac != nil {
		mac.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(e.mac))), e.mac...))
	}
	mac.Write(message)
	timers := binary.BigEndian.AppendUint16(appendTime(nil, record.TimeSigned), record.Fudge)
	if e.sent > 0 {
		mac.Write(timers)
		return mac.Sum(nil)
	}
	fields := append(appendName(nil, record.Hdr.Name), 0, dns.ClassANY, 0, 0, 0, 0)
	fields = append(appendName(fields, record.Algorithm), timers...)
	fields = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(fields, record.Error), record.OtherLen)
	other, _ := hex.DecodeString(record.OtherData)
	mac.Write(append(fields, other...))
	return mac.Sum(nil)
}

// split returns a copy of a message without its TSIG, and the TSIG.
func split(packet []byte) (unsigned []byte, record *dns.TSIG, err error) {
	if len(packet) < headerSize {
		return nil, nil, errMalformed
	}
	count := func(at int) int { return int(binary.BigEndian.Uint16(packet[at:])) }
	at := headerSize
	for range count(questionCountAt) {
		if _, at, err = dns.UnpackDomainName(packet, at); err != nil {
			return nil, nil, errMalformed
		}
		at += 4 // type and class
	}
	for left := count(6) + count(8) + count(additionalCountAt); left > 0 && at < len(packet); left-- {
		rr, next, err := dns.UnpackRR(packet, at)
		if err != nil {
			break
		}
		if record, ok := rr.(*dns.TSIG); ok {
			if left > 1 || next != len(packet) || count(additionalCountAt) == 0 || record.Hdr.Class != dns.ClassANY || record.Algorithm == "" {
				break
			}
			unsigned = bytes.Clone(packet[:at])
			addToCount(unsigned, -1)
			return unsigned, record, nil
		}
		at = next
	}
	return nil, nil, errMalformed
}

func addToCount(message []byte, n int) {
	count := message[additionalCountAt:]
	binary.BigEndian.PutUint16(count, uint16(int(binary.BigEndian.Uint16(count))+n))
}

func appendName(wire []byte, name string) []byte {
	var room [256]byte
	n, _ := dns.PackDomainName(name, room[:], 0, nil, false)
	return append(wire, room[:n]...)
}

func appendTime(wire []byte, seconds uint64) []byte {
	return append(wire, binary.BigEndian.AppendUint64(nil, seconds)[2:]...)
}

func now() uint64 { return uint64(time.Now().Unix()) }
