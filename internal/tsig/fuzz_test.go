package tsig

import (
	"bytes"
	"encoding/base64"
	"testing"
	"time"

	"github.com/miekg/dns"
)

type oneKey struct{ key *Key }

func (k oneKey) Key(name string) *Key {
	if name != k.key.name {
		return nil
	}
	return k.key
}

func FuzzOnlyWhatWasSignedIsAccepted(f *testing.F) {
	secret := []byte("a secret")
	key, _ := NewKey("transfer", dns.HmacSHA256, secret)
	request := new(dns.Msg).SetAxfr("example.com.").SetEdns0(1232, false)
	request.Id = 1 // Each fuzzing process must sign the same.
	plain, _ := request.Pack()
	signed, _, err := dns.TsigGenerate(request.SetTsig(key.name, key.algorithm, fudge, time.Now().Unix()), base64.StdEncoding.EncodeToString(secret), "", false)
	if e, _, _ := Accept(signed, oneKey{key}); err != nil || e == nil || e.Key() != key {
		f.Fatalf("what miekg/dns signs is refused: %v", err)
	}
	f.Add(plain)
	f.Add(signed)
	f.Fuzz(func(t *testing.T, packet []byte) {
		sent := bytes.Clone(packet)
		e, unsigned, err := Accept(packet, oneKey{key})
		if !bytes.Equal(packet, sent) {
			t.Error("the packet was modified")
		}
		if err != nil {
			return
		}
		// A forwarder may change the id (RFC 8945 section 4.3.2).
		if e.Key() != nil && !bytes.Equal(unsigned[2:], plain[2:]) {
			t.Errorf("the key vouches for %x", unsigned)
		}
		room := e.Size()
		reply := e.Sign(bytes.Clone(plain))
		if _, record, err := split(reply); err != nil || len(reply) > len(plain)+room || record.MAC != "" && e.key == nil {
			t.Errorf("with room for %d more bytes, the reply is %x: %v", room, reply, err)
		}
	})
}
