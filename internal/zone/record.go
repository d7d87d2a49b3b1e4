package zone

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"net/netip"
	"strings"

	"github.com/miekg/dns"
)

// TTLs, in seconds.
const (
	DefaultTTL   = 300
	ChallengeTTL = 10
	NegativeTTL  = 30
	MaxTTL       = 1<<31 - 1
)

// ChallengeLabel is where ACME's DNS-01 challenge looks (RFC 8555 section 8.4).
const ChallengeLabel = "_acme-challenge"

// MaxSetSize is the most bytes that a record set may take in a message. It
// leaves room in 65,535 for the question, a signature and EDNS.
const MaxSetSize = 64000

// Record is one resource record of class IN.
type Record struct {
	Name Name
	// Data is the RDATA in canonical wire form (RFC 4034 section 6.2).
	Data string
	TTL  uint32
	Type Type
	// Fixed marks a record that comes from the config.
	Fixed bool
	// Expires is the Unix time at which a short-lived record ends, or 0.
	Expires int64
	// Source says who set the record. It is nil for fixed ones.
	Source *Source
}

// Source says who set a record. The records of one change share it, so it is
// never modified.
type Source struct {
	// Grant is the id of the grant used, if any.
	Grant string `json:"grant,omitempty"`
	// User is the owner who acted or granted; empty for the operator.
	User string `json:"user,omitempty"`
	// Comment is a note on the record. A record with one has a Source of its own.
	Comment string `json:"comment,omitempty"`
}

// Grant returns the id of the grant that set the record, or "".
func (r Record) Grant() string {
	if r.Source == nil {
		return ""
	}
	return r.Source.Grant
}

// Same reports whether two records have one name, type and data.
func (r Record) Same(other Record) bool {
	return r.Type == other.Type && r.Data == other.Data && r.Name == other.Name
}

// SameValue is like Same, but ignores where a TXT value is split into strings.
func (r Record) SameValue(other Record) bool {
	if r.Type != TypeTXT || other.Type != TypeTXT {
		return r.Same(other)
	}
	return r.Name == other.Name && r.Text() == other.Text()
}

// Compare orders records by name, type and data.
func (r Record) Compare(other Record) int {
	if r.Name != other.Name {
		return r.Name.Compare(other.Name)
	}
	return cmp.Or(cmp.Compare(r.Type, other.Type), strings.Compare(r.Data, other.Data))
}

// Expired reports whether a short-lived record has ended at the Unix time now.
func (r Record) Expired(now int64) bool { return r.Expires != 0 && r.Expires <= now }

// IsChallenge reports whether the record is the value of an ACME challenge.
func (r Record) IsChallenge() bool { return r.Type == TypeTXT && r.Name.Label() == ChallengeLabel }

// Address returns the address of an A or AAAA record.
func (r Record) Address() netip.Addr {
	addr, _ := netip.AddrFromSlice([]byte(r.Data))
	return addr
}

// Target returns the first domain name in the data, or "" if the type has none.
func (r Record) Target() Name {
	offset, count := r.Type.Names()
	if count == 0 {
		return ""
	}
	return LeadingName(r.Data[offset:])
}

// LeadingName returns the name with which valid record data starts.
func LeadingName(data string) Name {
	end := 0
	for data[end] != 0 {
		end += 1 + int(data[end])
	}
	return Name(data[:end+1])
}

// Text returns the strings of a TXT record, joined.
func (r Record) Text() string {
	if len(r.Data) == 1+int(r.Data[0]) {
		return r.Data[1:]
	}
	var text strings.Builder
	for data := r.Data; data != ""; data = data[1+int(data[0]):] {
		text.WriteString(data[1 : 1+int(data[0])])
	}
	return text.String()
}

// IsSPF reports whether r is a TXT record with an SPF policy (RFC 7208 section 4.5).
func (r Record) IsSPF() bool {
	if r.Type != TypeTXT {
		return false
	}
	version, _, _ := strings.Cut(r.Text(), " ")
	return strings.EqualFold(version, "v=spf1")
}

// Value returns the data in the form that NewRecord takes.
func (r Record) Value() string {
	if r.Type == TypeTXT {
		return r.Text()
	}
	if _, count := r.Type.Names(); count == 1 && r.Target() != Root {
		// Only its final dot tells a name such as "192.0.2.1." from an address.
		if _, err := netip.ParseAddr(r.Target().String()); err != nil {
			return strings.TrimSuffix(r.DataString(), ".")
		}
	}
	return r.DataString()
}

// DataString returns the data as in a zone file.
func (r Record) DataString() string {
	if r.Type == TypeA || r.Type == TypeAAAA {
		return r.Address().String()
	}
	if offset, count := r.Type.Names(); count == 1 {
		var numbers []byte
		for i := 0; i < offset; i += 2 {
			numbers = fmt.Appendf(numbers, "%d ", binary.BigEndian.Uint16([]byte(r.Data[i:i+2])))
		}
		return string(numbers) + r.Target().FQDN()
	}
	// miekg/dns has no text form for some types, and loses bytes of others.
	if rr, err := r.unpack(); err == nil {
		text := strings.TrimPrefix(rr.String(), rr.Header().String())
		if data, err := parseData(r.Type, text, Root); err == nil && data == r.Data {
			return text
		}
	}
	return strings.TrimSpace(fmt.Sprintf(`\# %d %x`, len(r.Data), r.Data))
}

// String returns the record as a line of a zone file.
func (r Record) String() string {
	return fmt.Sprintf("%s %d IN %s %s", r.Name.FQDN(), r.TTL, r.Type, r.DataString())
}

// Describe names the record in a message, with long data cut short.
func (r Record) Describe() string {
	if r.Data == "" {
		return fmt.Sprintf("%s %s", r.Name, r.Type)
	}
	data := r.DataString()
	if len(data) > 80 {
		data = data[:77] + "..."
	}
	return fmt.Sprintf("%s %s %s", r.Name, r.Type, data)
}

// RR converts the record for miekg/dns. It packs to exactly the same data.
func (r Record) RR() dns.RR {
	// Only names need the library's own types, for compression.
	if _, count := r.Type.Names(); count > 0 || r.Type == TypeA || r.Type == TypeTXT {
		if rr, err := r.unpack(); err == nil {
			return rr
		}
	}
	return &dns.RFC3597{Hdr: r.header(), Rdata: hex.EncodeToString([]byte(r.Data))}
}

func (r Record) header() dns.RR_Header {
	return dns.RR_Header{
		Name: r.Name.FQDN(), Rrtype: uint16(r.Type), Class: dns.ClassINET,
		Ttl: r.TTL, Rdlength: uint16(len(r.Data)),
	}
}

func (r Record) unpack() (dns.RR, error) {
	rr, _, err := dns.UnpackRRWithHeader(r.header(), []byte(r.Data), 0)
	return rr, err
}

// SetOf returns the records of one type among those of a name, which a Tree
// keeps together. It does not allocate.
func SetOf(records []Record, t Type) []Record {
	for start := range records {
		if records[start].Type == t {
			end := start + 1
			for end < len(records) && records[end].Type == t {
				end++
			}
			return records[start:end:end]
		}
	}
	return nil
}

// SetSize returns the bytes that a set takes in a message, with its name compressed.
func SetSize(set []Record) int {
	size := 0
	for i := range set {
		size += 12 + len(set[i].Data)
	}
	return size
}
