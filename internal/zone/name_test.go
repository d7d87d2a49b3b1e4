package zone_test

import (
	"cmp"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

const origin zone.Name = "\x07example\x03com\x00"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, input string, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%.80q: got the error %.200v, want one with %q", input, err, want)
	}
}

var (
	longestName = strings.Repeat("a.", 126) + "a"
	goodNames   = map[string]string{
		"example.com":                "example.com",
		" Example.COM.\r\n":          "example.com",
		"\ufeffexample.com":          "example.com",
		"\ufeff example.com":         "example.com",
		"Bücher.example":             "xn--bcher-kva.example",
		"bu\u0308cher\u3002example":  "xn--bcher-kva.example",
		"XN--BCHER-KVA.example":      "xn--bcher-kva.example",
		"straße.example":             "xn--strae-oqa.example",
		"_acme-challenge.*.ü":        "_acme-challenge.*.xn--tda",
		"0/25.2.0.192.in-addr.arpa.": "0/25.2.0.192.in-addr.arpa",
		`a\.b.\065\ c`:               `a\046b.a\032c`,
		`a\.`:                        `a\046`,
		".":                          ".",
		longestName:                  longestName,
		strings.Repeat("a", 63):      strings.Repeat("a", 63),
	}
	badNames = map[string]string{
		" ":                     "is empty",
		"a..b":                  "empty label",
		".a":                    "empty label",
		"a b":                   "contains ' '",
		"https://example.com":   "contains ':'",
		"a\x00b":                "contains",
		`a\`:                    "bad escape",
		`a\25`:                  "bad escape",
		`a\256`:                 "bad escape",
		"\xff.example":          "not a valid international name",
		"a\u05d0.example":       "not a valid international name",
		longestName + "a":       "too long",
		strings.Repeat("a", 64): "the limit is 63",
	}
)

func TestParseNameTakesNamesAsTyped(t *testing.T) {
	for text, want := range goodNames {
		if got, err := zone.ParseName(text); err != nil || got.String() != want {
			t.Errorf("%q: got %s, %v, want %s", text, got, err, want)
		}
	}
}

func TestParseNameSaysWhatIsWrong(t *testing.T) {
	for text, want := range badNames {
		_, err := zone.ParseName(text)
		wantError(t, text, err, want)
	}
}

func TestHostsAreRelativeUnlessTheyEndInADot(t *testing.T) {
	for text, want := range map[string]string{
		"": "", " @ ": "", "WWW": "www", "a.b": "a.b", "www.example.com.": "www",
		"example.com": "example.com", "example.org.": "example.org.", `a\.`: `a\046`,
	} {
		if got, err := zone.ParseHost(text, origin); err != nil || got.Relative(origin) != want {
			t.Errorf("%q: got %s, %v, want %q", text, got, err, want)
		}
	}
	_, err := zone.ParseHost(longestName, origin)
	wantError(t, longestName, err, "too long")
}

func TestWithinComparesWholeLabels(t *testing.T) {
	for text, want := range map[string]bool{
		"example.com": true, "a.b.example.com": true, "notexample.com": false, "com": false, ".": false,
		`a\.example.com`: false, `a\007example.com`: false, "example.com.org": false,
	} {
		name := zonetest.Name(t, text)
		if name.Within(origin) != want || name.Below(origin) != (want && name != origin) || !name.Within(zone.Root) || name.Within("") {
			t.Errorf("%s: want within: %t", text, want)
		}
	}
	if got := origin.Toward(zonetest.Name(t, "a.b.c.example.com")); got != origin.Child("c") {
		t.Errorf("Toward gives %s", got)
	}
}

// The order is that of RFC 4034 section 6.1.
func TestNamesSortCanonically(t *testing.T) {
	order := strings.Fields(`. example a.example yljkjljk.a.example Z.a.example zABC.a.EXAMPLE z.example \001.z.example *.z.example \200.z.example`)
	for i, a := range order {
		for j, b := range order {
			if got := zonetest.Name(t, a).Compare(zonetest.Name(t, b)); got != cmp.Compare(i, j) {
				t.Errorf("%s against %s: got %d", a, b, got)
			}
		}
	}
}

func FuzzParseName(f *testing.F) {
	for _, table := range []map[string]string{goodNames, badNames} {
		for text := range table {
			f.Add(text)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		if name, err := zone.ParseName(text); err == nil {
			checkNameSurvives(t, name)
		}
	})
}

func checkNameSurvives(t *testing.T, name zone.Name) {
	t.Helper()
	var again zone.Name
	text, err := name.MarshalText()
	if err = cmp.Or(err, again.UnmarshalText(text)); err != nil || again != name {
		t.Errorf("%q comes back from text as %q, %v", string(name), string(again), err)
	}
	if again, err := zone.NameFromFQDN(strings.ToUpper(name.FQDN())); err != nil || again != name {
		t.Errorf("%q comes back from miekg/dns as %q, %v", string(name), string(again), err)
	}
}
