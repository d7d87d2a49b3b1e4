package zone

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"

	"github.com/miekg/dns"
)

// The types of DNSSEC's own records.
const (
	TypeRRSIG   = Type(dns.TypeRRSIG)
	TypeNSEC    = Type(dns.TypeNSEC)
	TypeDNSKEY  = Type(dns.TypeDNSKEY)
	TypeCDS     = Type(dns.TypeCDS)
	TypeCDNSKEY = Type(dns.TypeCDNSKEY)
	// TypeNXNAME appears only in an NSEC, to mark a missing name (RFC 9824).
	TypeNXNAME = Type(dns.TypeNXNAME)
)

// KeyAlgorithm is that of every Key: ECDSA P-256 with SHA-256 (RFC 6605).
const KeyAlgorithm = dns.ECDSAP256SHA256

const keyTTL = 3600

// Keys gives the keys that are stored.
type Keys interface {
	// Key returns the key of the zone at apex, or nil.
	Key(apex Name) *Key
}

// A Key signs all of one zone. It never changes. Its JSON form is the stored
// format, and holds the secret.
type Key struct {
	apex    Name
	tag     uint16
	private *ecdsa.PrivateKey
	records []Record // DS, DNSKEY, CDS and CDNSKEY
}

// NewKey makes a key for the zone at apex.
func NewKey(apex Name) (*Key, error) {
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, fmt.Errorf("making a key for %s: %w", apex, err)
	}
	k := new(Key)
	return k, k.set(apex, private)
}

func (k *Key) set(apex Name, private *ecdsa.PrivateKey) error {
	point, err := private.PublicKey.Bytes()
	if err != nil {
		return err
	}
	const protocol = 3
	dnskey := binary.BigEndian.AppendUint16(nil, dns.ZONE|dns.SEP)
	dnskey = append(append(dnskey, protocol, KeyAlgorithm), point[1:]...) // without the point's format
	*k = Key{apex: apex, tag: keyTag(dnskey), private: private}
	digest := sha256.Sum256(append([]byte(apex), dnskey...))
	ds := append(append(binary.BigEndian.AppendUint16(nil, k.tag), KeyAlgorithm, dns.SHA256), digest[:]...)
	k.records = []Record{
		{Name: apex, Type: TypeDS, TTL: keyTTL, Data: string(ds)},
		{Name: apex, Type: TypeDNSKEY, TTL: keyTTL, Data: string(dnskey)},
		{Name: apex, Type: TypeCDS, TTL: keyTTL, Data: string(ds)},
		{Name: apex, Type: TypeCDNSKEY, TTL: keyTTL, Data: string(dnskey)},
	}
	return nil
}

// keyTag follows RFC 4034 appendix B, for data of even length.
func keyTag(dnskey []byte) uint16 {
	var sum uint32
	for i := 0; i < len(dnskey); i += 2 {
		sum += uint32(binary.BigEndian.Uint16(dnskey[i:]))
	}
	return uint16(sum + sum>>16)
}

// Apex returns the name of the key's zone.
func (k *Key) Apex() Name { return k.apex }

// Tag returns the number by which signatures and the DS refer to the key.
func (k *Key) Tag() uint16 { return k.tag }

// Signer returns the private key.
func (k *Key) Signer() crypto.Signer { return k.private }

// Records returns the key's DS, DNSKEY, CDS or CDNSKEY set, and nil for other types.
func (k *Key) Records(t Type) []Record { return SetOf(k.records, t) }

// String leaves out the secret.
func (k *Key) String() string { return fmt.Sprintf("key %d of %s", k.tag, k.apex) }

type storedKey struct {
	Apex      Name   `json:"apex"`
	Algorithm uint8  `json:"algorithm"`
	Private   []byte `json:"private"`
}

// MarshalJSON implements json.Marshaler.
func (k *Key) MarshalJSON() ([]byte, error) {
	private, err := k.private.Bytes()
	if err != nil {
		return nil, err
	}
	return json.Marshal(storedKey{k.apex, KeyAlgorithm, private})
}

// UnmarshalJSON implements json.Unmarshaler.
func (k *Key) UnmarshalJSON(data []byte) error {
	var stored storedKey
	if err := json.Unmarshal(data, &stored); err != nil {
		return err
	}
	if stored.Algorithm != KeyAlgorithm {
		return fmt.Errorf("the key of %s has the unknown algorithm %d", stored.Apex, stored.Algorithm)
	}
	private, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), stored.Private)
	if err != nil {
		return fmt.Errorf("reading the key of %s: %w", stored.Apex, err)
	}
	return k.set(stored.Apex, private)
}
