// Package tsig checks and makes transaction signatures (RFC 8945). It does no
// I/O, and imports nothing of this module.
package tsig

import (
	"crypto/hmac"
	"crypto/sha1" //nolint:gosec // RFC 8945 requires it, and HMAC does not rest on collisions
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"hash"

	"github.com/miekg/dns"
)

var algorithms = map[string]func() hash.Hash{
	dns.HmacSHA1: sha1.New, dns.HmacSHA224: sha256.New224, dns.HmacSHA256: sha256.New,
	dns.HmacSHA384: sha512.New384, dns.HmacSHA512: sha512.New,
}

// A Key is a named secret that two servers share.
type Key struct {
	name, algorithm string // in lower case, with the final dot
	secret          []byte
}

// A Keyring finds keys. Key is called on the goroutines that answer queries, so
// it must not block. It takes a name in the form of Key.Name, and returns nil
// for an unknown one.
type Keyring interface{ Key(name string) *Key }

// NewKey takes a valid domain name. Its errors quote no argument, since one in
// the wrong place may be the secret.
func NewKey(name, algorithm string, secret []byte) (*Key, error) {
	k := &Key{dns.CanonicalName(name), dns.CanonicalName(algorithm), secret}
	if algorithms[k.algorithm] == nil {
		return nil, errors.New("the algorithm must be hmac-sha256, hmac-sha384, hmac-sha512, hmac-sha224 or hmac-sha1")
	}
	if len(secret) == 0 {
		return nil, errors.New("the secret is empty")
	}
	return k, nil
}

// Name returns the key's name in lower case, with the final dot.
func (k *Key) Name() string { return k.name }

// Equal reports whether other, which may be nil, is the same key.
func (k *Key) Equal(other *Key) bool {
	return other != nil && k.name == other.name && k.algorithm == other.algorithm && hmac.Equal(k.secret, other.secret)
}

func (k *Key) mac() hash.Hash { return hmac.New(algorithms[k.algorithm], k.secret) }

// A verifier is a Key as a dns.TsigProvider.
type verifier struct{ *Key }

func (v verifier) Generate(data []byte, _ *dns.TSIG) ([]byte, error) {
	mac := v.mac()
	mac.Write(data)
	return mac.Sum(nil), nil
}

// Verify compares as much of the MAC as was sent. The caller checks its size.
func (v verifier) Verify(data []byte, record *dns.TSIG) error {
	want, _ := v.Generate(data, record)
	got, err := hex.DecodeString(record.MAC)
	if err != nil || len(got) == 0 || len(got) > len(want) || !hmac.Equal(got, want[:len(got)]) {
		return dns.ErrSig
	}
	return nil
}
