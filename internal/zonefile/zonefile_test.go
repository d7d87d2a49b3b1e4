package zonefile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

var apex, _ = zone.ParseName("example.com")

// collect returns a Visitor that appends each record, single-spaced, to lines.
func collect(lines *[]string) Visitor {
	return func(r zone.Record, _ Position) error {
		*lines = append(*lines, strings.Join(strings.Fields(r.String()), " "))
		return nil
	}
}

func expectRecords(t *testing.T, r io.Reader, want []string) {
	t.Helper()
	var got []string
	if err := Read(r, apex, collect(&got)); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v\nwant %q", got, err, want)
	}
}

func TestExportsAreRead(t *testing.T) {
	for name, c := range map[string]struct{ file, want string }{
		"BIND": {
			"$ORIGIN .\n$TTL 1h30m\nexample.com IN SOA ns1.example.com. admin.example.com. (\n\t7 ; serial (\n\t1h 15m 1w\n\t30 )\n\tNS ns1.example.com.\n$ORIGIN example.com.\nwww IN 60 A 192.0.2.1\n\tAAAA 2001:db8::1\n",
			"example.com. 5400 IN SOA ns1.example.com. admin.example.com. 7 3600 900 604800 30|example.com. 5400 IN NS ns1.example.com.|www.example.com. 60 IN A 192.0.2.1|www.example.com. 5400 IN AAAA 2001:db8::1",
		},
		"Cloudflare": {
			";; SOA Record\nexample.com\t3600\tIN\tSOA\ta.example.net. b.example.net. 1 2 3 4 5\n\nwww.example.com.\t1\tIN\tA\t192.0.2.1 ; cf_tags=cf-proxied:true\n",
			"example.com. 3600 IN SOA a.example.net. b.example.net. 1 2 3 4 5|www.example.com. 1 IN A 192.0.2.1",
		},
		"Route 53": {
			"\\052.example.com. 60 IN A 192.0.2.1\n@ 60 AWS ALIAS A lb.example.net. Z123 false\n",
			"*.example.com. 60 IN A 192.0.2.1|example.com. 60 IN ALIAS lb.example.net.",
		},
		"a TTL carries on without $TTL": {
			"a A 192.0.2.1\nb 1D A 192.0.2.1\nc A 192.0.2.1",
			"a.example.com. 300 IN A 192.0.2.1|b.example.com. 86400 IN A 192.0.2.1|c.example.com. 86400 IN A 192.0.2.1",
		},
		"origins without a dot": {
			"$origin example.com\n@ aname lb\n$ORIGIN sub\nbücher cname @",
			"example.com. 300 IN ALIAS lb.example.com.|xn--bcher-kva.sub.example.com. 300 IN CNAME sub.example.com.",
		},
		"syntax inside text": {
			"@ TXT ( \"a;(b\\\"\"\n \"\\\\\" ) ; \"",
			`example.com. 300 IN TXT "a;(b\"" "\\"`,
		},
		"$GENERATE": {
			"$GENERATE 1-3/2 h${9,3,x} 60 A 192.0.2.$\n$GENERATE 26-26 ${0,3,n} MX \"10 m$\"\n$GENERATE 1-1 t TXT \"$$ $\"",
			`h00a.example.com. 60 IN A 192.0.2.1|h00c.example.com. 60 IN A 192.0.2.3|a.1.example.com. 300 IN MX 10 m26.example.com.|t.example.com. 300 IN TXT "$ 1"`,
		},
	} {
		t.Run(name, func(t *testing.T) { expectRecords(t, strings.NewReader(c.file), strings.Split(c.want, "|")) })
	}
}

func inUTF16(text string, order binary.AppendByteOrder) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		out = order.AppendUint16(out, unit)
	}
	return string(out)
}

func TestEveryWayOfSavingGivesTheSameRecords(t *testing.T) {
	const clean = "bücher A 192.0.2.1\n\n MX ( 10\n mail )\n"
	want := []string{"xn--bcher-kva.example.com. 300 IN A 192.0.2.1", "xn--bcher-kva.example.com. 300 IN MX 10 mail.example.com."}
	for name, file := range map[string]string{
		"clean":             clean,
		"byte-order mark":   "\uFEFF" + clean,
		"UTF-16LE":          inUTF16("\uFEFF"+clean, binary.LittleEndian),
		"UTF-16BE":          inUTF16("\uFEFF"+clean, binary.BigEndian),
		"unmarked UTF-16LE": inUTF16(clean, binary.LittleEndian),
		"unmarked UTF-16BE": inUTF16(clean, binary.BigEndian),
		"CRLF":              strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":                strings.ReplaceAll(clean, "\n", "\r"),
		"no final newline":  strings.TrimSpace(clean),
		"Ctrl-Z":            clean + "\x1a",
		"no-break spaces":   strings.ReplaceAll(clean, " ", "\u00A0"),
		"lower case":        strings.ToLower(clean),
		"upper case":        strings.ToUpper(clean),
		"Latin-1 comments":  strings.ReplaceAll(clean, "\n", " ; f\xfcr\n"),
	} {
		t.Run(name, func(t *testing.T) { expectRecords(t, iotest.OneByteReader(strings.NewReader(file)), want) })
	}
}

func TestAFaultNamesItsLineAndCause(t *testing.T) {
	for entry, want := range map[string]string{
		"a A 192.0.2.999":               "192.0.2.999",
		"a 1x A 192.0.2.1":              `"1x" is not a TTL`,
		"a -1 A 192.0.2.1":              `"-1" is not a TTL`,
		"a 9999999w A 192.0.2.1":        "not a TTL",
		"a CH TXT x":                    "only IN",
		"a AA 192.0.2.1":                recordForm,
		" www A 192.0.2.1":              "starts with a space",
		"a 60":                          "no type",
		"a A":                           "no data",
		"notexample.com. A 192.0.2.1":   "outside the zone",
		"a MX ( 10\nmail":               "not closed",
		"a A 192.0.2.1 )":               `no "("`,
		"a TXT \"x\nb TXT y\"":          "quotation mark is not closed",
		"a TXT x \\":                    "backslash",
		"a TXT \"f\xfcr\"":              "not UTF-8",
		"a TXT “v=spf1 -all”":           "typographic",
		"a AWS ALIAS MX b Z1 false":     "Route 53",
		"$TTL":                          "$TTL <ttl>",
		"$ORIGINAL x":                   "not a directive",
		"$INCLUDE other.zone":           "not allowed",
		"$GENERATE 2-1 a$ A 192.0.2.1":  "lower number first",
		"$GENERATE 1-2/0 a A 192.0.2.1": "$GENERATE <first>",
		"$GENERATE 0-65536 a$ TXT x":    "at most 65536",
		"$GENERATE 0-1 a${-1} TXT x":    "0 or more",
		strings.Repeat("x", maxEntry+1): "longer than",
	} {
		err := Read(strings.NewReader("; two lines\r\nok A 192.0.2.1\r\n"+entry), apex, collect(new([]string)))
		if err == nil || !strings.HasPrefix(err.Error(), "line 3: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want line 3 and %q", entry, err, want)
		}
	}
}

func TestABrokenReadYieldsNoPartialRecord(t *testing.T) {
	broken := errors.New("connection lost")
	for _, arrived := range []string{"", "a", "a A 192.0.2.1"} {
		var got []string
		err := Read(io.MultiReader(strings.NewReader(arrived), iotest.ErrReader(broken)), apex, collect(&got))
		if !errors.Is(err, broken) || got != nil {
			t.Errorf("after %q: got %q, %v", arrived, got, err)
		}
	}
}

func TestIncludesAreRelativeScopedAndBounded(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"main":     "$INCLUDE \"the part\" sub\nb A 192.0.2.2\n$INCLUDE loop",
		"the part": "$TTL 60\na A 192.0.2.1",
		"loop":     "\n$INCLUDE loop",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var got []string
	err := ReadFile(filepath.Join(dir, "main"), apex, collect(&got))
	if want := []string{"a.sub.example.com. 60 IN A 192.0.2.1", "b.example.com. 300 IN A 192.0.2.2"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if want := filepath.Join(dir, "loop") + ", line 2: $INCLUDE nests"; err == nil || !strings.HasPrefix(err.Error(), want) {
		t.Errorf("got %v, want %s", err, want)
	}
}

func TestALineRefusesWhatAFileWouldMisread(t *testing.T) {
	for line, want := range map[string]string{
		"_dmarc TXT v=DMARC1; p=none":  "quotation marks",
		"www.Example.com A 192.0.2.1":  `write "www.example.com."`,
		"a A 192.0.2.1\nb A 192.0.2.2": "line break",
		"$INCLUDE other.zone":          "belongs in a zone file",
		"":                             recordForm,
	} {
		if _, err := ParseLine(line, apex); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", line, err, want)
		}
	}
}

func TestJoinedTextReachesTheRecordExactly(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	alphabet := []rune("a1 \t\n\"\\;(){}$@ü“\u00A0")
	for range 500 {
		var text, escaped string
		for range 1 + random.IntN(20) {
			text += string(alphabet[random.IntN(len(alphabet))])
		}
		for _, c := range []byte(text) {
			escaped += fmt.Sprintf(`\%03d`, c)
		}
		want, err := zone.ParseRecord(apex, zone.TypeTXT, zone.DefaultTTL, `"`+escaped+`"`, apex)
		if err != nil {
			t.Fatal(err)
		}
		line, err := JoinLine([]string{"@", "txt", text}, func(i int) bool { return i == 2 })
		if err != nil {
			t.Fatal(err)
		}
		if got, err := ParseLine(line, apex); err != nil || got.String() != want.String() {
			t.Fatalf("%q: got %v, %v, want %v", text, got, err, want)
		}
	}
}

func BenchmarkReadMillionLines(b *testing.B) {
	var file bytes.Buffer
	for i := range 250_000 {
		fmt.Fprintf(&file, "h%d 300 IN A 192.0.2.%d\n\tAAAA 2001:db8::%x\n\tTXT \"v=spf1 -all\"\nw%[1]d CNAME h%[1]d\n", i, i%256, i%65536)
	}
	b.ReportAllocs()
	for b.Loop() {
		if err := Read(bytes.NewReader(file.Bytes()), apex, func(zone.Record, Position) error { return nil }); err != nil {
			b.Fatal(err)
		}
	}
}
