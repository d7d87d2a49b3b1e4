package zone_test

import (
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const digest = "00112233445566778899AABBCCDDEEFF00112233445566778899AABBCCDDEEFF"

// goodRecords maps a type and data, as typed, to the data as it is written back.
var goodRecords = map[string]string{
	"a  192.0.2.1 ":                   "192.0.2.1",
	`A \# 4 C0 00 0201`:               "192.0.2.1",
	"AAAA 2001:DB8:0::1":              "2001:db8::1",
	"AAAA ::ffff:192.0.2.1":           "::ffff:192.0.2.1",
	"cname WWW":                       "www.example.com.",
	"CNAME Bücher.example.":           "xn--bcher-kva.example.",
	"CNAME 192.0.2.1.":                "192.0.2.1.",
	`CNAME \# 3 014100`:               "a.",
	"ANAME @":                         "example.com.",
	"MX 10\tmail":                     "10 mail.example.com.",
	"MX 0 .":                          "0 .",
	"SRV 1 2 65535 sip.example.org.":  "1 2 65535 sip.example.org.",
	`TXT bare "two words" "" \"\255`:  `"bare" "two words" "" "\"\255"`,
	`CAA 0 issue "ca.example; a=b"`:   `0 issue "ca.example; a=b"`,
	`CAA 0 issue ""`:                  `0 issue ""`,
	"SOA NS1 Admin 1 2 3 4 5":         "ns1.example.com. admin.example.com. 1 2 3 4 5",
	`NAPTR 1 2 "U" "E2U+sip" "" Next`: `1 2 "U" "E2U+sip" "" next.example.com.`,
	"HTTPS 1 . alpn=h2,h3 port=8443":  `1 . alpn="h2,h3" port="8443"`,
	"DS 1 13 2 " + digest:             "1 13 2 " + digest,
	"SSHFP 4 2 " + digest:             "4 2 " + digest,
	`TYPE65280 \# 2 ABCD`:             `\# 2 abcd`,
	`TYPE65280 \# 0`:                  `\# 0`,
}

var badRecords = map[string]string{
	"A 192.0.2.999":      `me.example.com A: "192.0.2.999" is not an IPv4 address`,
	"A 2001:db8::1":      "not an IPv4 address",
	"A ":                 "value is missing",
	"AAAA 192.0.2.1":     "not an IPv6 address",
	"AAAA fe80::1%eth0":  "not an IPv6 address",
	"CNAME me":           "points to itself",
	"ALIAS ME":           "points to itself",
	"DNAME x.me":         "points to itself",
	"CNAME 192.0.2.1":    "is an address",
	"CNAME a..b":         "empty label",
	"MX mail":            "expected <priority> <name>",
	"MX 65536 mail":      "from 0 to 65535",
	"SRV 1 2 sip":        "<priority> <weight> <port> <name>",
	`TXT "open`:          "no closing quote",
	`TXT \999`:           "bad escape",
	"CAA issue":          "as in a zone file",
	"CAA 0 a b\n. A ::1": "line break",
	`A \# 3 c00002`:      "not valid for the type A",
	`A \# 4 c0`:          "generic form is wrong",
	`TXT \# 2 0561`:      "not valid for the type TXT",
	`TXT \# 0`:           "not valid for the type TXT",
	`CNAME \# 2 c000`:    "not valid for the type CNAME",
	`MX \# 1 00`:         "not valid for the type MX",
	`SOA \# 2 0000`:      "not valid for the type SOA",
	"ANY x":              "only in queries",
	`OPT \# 0`:           "only in queries",
	"SPAM x":             `unknown record type "SPAM"`,
	`TYPE65536 \# 0`:     "unknown record type",
}

func parseLine(line string) (zone.Record, error) {
	typeName, data, _ := strings.Cut(line, " ")
	rtype, err := zone.ParseType(typeName)
	if err != nil {
		return zone.Record{}, err
	}
	return zone.ParseRecord(origin.Child("me"), rtype, 60, data, origin)
}

func TestParseRecordMakesDataCanonical(t *testing.T) {
	for line, want := range goodRecords {
		if r, err := parseLine(line); err != nil {
			t.Errorf("%s: %v", line, err)
		} else if r.DataString() != want {
			t.Errorf("%s: got %s, want %s", line, r.DataString(), want)
		}
	}
}

func TestParseRecordSaysWhatIsWrong(t *testing.T) {
	for line, want := range badRecords {
		_, err := parseLine(line)
		wantError(t, line, err, want)
	}
}

func TestNewRecordKeepsToTheLimits(t *testing.T) {
	for _, c := range []struct {
		label string
		rtype zone.Type
		ttl   uint32
		value string
		want  string
	}{
		{"a", zone.TypeTXT, zone.MaxTTL + 1, "x", "is too large"},
		{"a", zone.TypeTXT, 0, strings.Repeat("x", zone.MaxSetSize), "do not fit"},
		{"*", zone.TypeNS, 0, "ns.example.net", "cannot stand at a wildcard"},
		{"a", zone.TypeCNAME, 0, "@", "expected a full name"},
		{"a", zone.TypeCNAME, 0, "A.example.com", "points to itself"},
	} {
		_, err := zone.NewRecord(origin.Child(c.label), c.rtype, c.ttl, c.value)
		wantError(t, c.value, err, c.want)
	}
}

func TestSameValueIgnoresOnlyWhereTextIsSplit(t *testing.T) {
	whole, err := parseLine("TXT ab")
	must(t, err)
	for line, want := range map[string]bool{"TXT a b": true, `TXT "a b"`: false, "TXT AB": false, "SPF ab": false} {
		other, err := parseLine(line)
		must(t, err)
		if whole.SameValue(other) != want || whole.Same(other) {
			t.Errorf("%s: want the same value: %t, and not the same record", line, want)
		}
	}
}

func FuzzParseRecord(f *testing.F) {
	for _, table := range []map[string]string{goodRecords, badRecords} {
		for line := range table {
			f.Add(line)
		}
	}
	f.Fuzz(func(t *testing.T, line string) {
		if r, err := parseLine(line); err == nil {
			checkRecordSurvives(t, r)
		}
	})
}
