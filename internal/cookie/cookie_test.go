package cookie

import (
	"encoding/hex"
	"net/netip"
	"testing"
	"time"
)

func unhex(t *testing.T, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(text)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestCookiesMatchAppendixAOfRFC9018(t *testing.T) {
	const first = "e5e973e5a6b2a43f48e7dc849e37bfcf"
	for _, c := range []struct {
		secret, client string
		now            int64
		query, reply   string
		status         Status
	}{
		{first, "198.51.100.100", 1559731985, "2464c4abcf10c957", "010000005cf79f111f8130c3eee29480", ClientOnly},
		{first, "::ffff:198.51.100.100", 1559734385, "2464c4abcf10c957010000005cf79f111f8130c3eee29480", "010000005cf7a871d4a564a1442aca77", Valid},
		// This one has its reserved bytes set, and is too old by the RFC's time.
		{first, "203.0.113.203", 1559734700, "fc93fc62807ddb8601abcdef5cf78f71a314227b6679ebf5", "010000005cf7a9acf73a7810aca2381e", Invalid},
		{first, "203.0.113.203", 0x5cf78f71, "fc93fc62807ddb8601abcdef5cf78f71a314227b6679ebf5", "01abcdef5cf78f71a314227b6679ebf5", Valid},
		{"445536bcd2513298075a5d379663c962", "2001:db8:220:1:59de:d0f4:8769:82b8", 1559741961,
			"22681ab97d52c298010000005cf7c57926556bd0934c72f8", "010000005cf7c609a6bb79d16625507a", Invalid},
	} {
		secret := Secret(unhex(t, c.secret))
		reply, status := secret.Check(unhex(t, c.query), netip.MustParseAddr(c.client), time.Unix(c.now, 0))
		if got := hex.EncodeToString(reply[:]); got != c.query[:16]+c.reply || status != c.status {
			t.Errorf("%s from %s: got %s and status %d, want %s and %d", c.query, c.client, got, status, c.reply, c.status)
		}
	}
}

func TestCookieHoldsForItsClientAndAnHour(t *testing.T) {
	secret, client := NewSecret(), netip.MustParseAddr("2001:db8::1")
	issued := time.Unix(1<<32-10, 0) // just before the timestamp wraps
	option, _ := secret.Check([]byte("8 bytes."), client, issued)
	for age, want := range map[int]Status{-301: Invalid, -300: Valid, 0: Valid, 3600: Valid, 3601: Invalid} {
		if _, got := secret.Check(option[:], client, issued.Add(time.Duration(age)*time.Second)); got != want {
			t.Errorf("after %d s the status is %d, want %d", age, got, want)
		}
	}
	if _, got := secret.Check(option[:], client.Next(), issued); got != Invalid {
		t.Errorf("from another address the status is %d", got)
	}
	for i := range option {
		changed := option
		changed[i] ^= 1
		if _, got := secret.Check(changed[:], client, issued); got != Invalid {
			t.Errorf("with byte %d changed the status is %d", i, got)
		}
	}
}

func TestOnlyTheLengthsOfRFC7873AreWellFormed(t *testing.T) {
	secret := NewSecret()
	for n := range 50 {
		_, status := secret.Check(make([]byte, n), netip.IPv6Loopback(), time.Now())
		if want := n != 8 && (n < 16 || n > 40); want != (status == Malformed) {
			t.Errorf("%d bytes have status %d", n, status)
		}
	}
}
