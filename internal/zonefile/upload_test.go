package zonefile

import (
	"bytes"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

func TestWholeExportsAreReadAndWrittenBack(t *testing.T) {
	for file, c := range map[string]struct {
		count int
		among []string
	}{
		"bind.zone": {24, []string{
			`example.com. 3600 IN CAA 0 issue "ca.example.net; account=7"`,
			"_sip._tcp.example.com. 300 IN SRV 0 5 5060 mail.example.com.",
			"sub.example.com. 300 IN DS 31406 13 2 000102030405060708090A0B0C0D0E0F101112131415161718191A1B1C1D1E1F",
			"host-2.example.com. 300 IN A 192.0.2.102",
		}},
		"cloudflare.zone": {12, []string{
			"example.com. 1 IN ALIAS site.example.net.",
			"www.example.com. 1 IN CNAME example.com.",
			`app.example.com. 1 IN HTTPS 1 . alpn="h3,h2" ipv4hint="192.0.2.1"`,
		}},
		"route53.zone": {13, []string{
			"*.dev.example.com. 60 IN A 192.0.2.7",
			`k1._domainkey.example.com. 300 IN TXT "v=DKIM1; k=rsa; " "p=AAECAwQF"`,
			"www.example.com. 86400 IN ALIAS api.example.com.",
		}},
	} {
		t.Run(file, func(t *testing.T) {
			data, err := os.ReadFile("testdata/" + file)
			if err != nil {
				t.Fatal(err)
			}
			upload, err := ReadUpload(bytes.NewReader(data), apex, math.MaxInt, nil)
			if err != nil {
				t.Fatal(err)
			}
			var records []zone.Record
			var lines []string
			for _, e := range slices.Concat(upload.Names...) {
				records, lines = append(records, e.Record), append(lines, e.String())
			}
			if len(lines) != c.count || slices.ContainsFunc(c.among, func(want string) bool { return !slices.Contains(lines, want) }) {
				t.Errorf("got %d records, want %d with %q:\n%s", len(lines), c.count, c.among, strings.Join(lines, "\n"))
			}
			var written bytes.Buffer
			if err := Write(&written, apex, records); err != nil {
				t.Fatal(err)
			}
			expectRecords(t, &written, lines)
		})
	}
}

func TestOnlyCloudflaresApexCNAMEBecomesAnALIAS(t *testing.T) {
	expectRecords(t, strings.NewReader("@ NS notcloudflare.com.\n@ CNAME example.net."),
		[]string{"example.com. 300 IN NS notcloudflare.com.", "example.com. 300 IN CNAME example.net."})
}

func TestProgressIsReportedOnTheWayAndAtTheEnd(t *testing.T) {
	const count = 2*progressStep + 1
	file := strings.Repeat("a A 192.0.2.1\n", count)
	var reports []Progress
	if _, err := ReadUpload(strings.NewReader(file), apex, math.MaxInt, func(p Progress) { reports = append(reports, p) }); err != nil {
		t.Fatal(err)
	}
	if end := (Progress{int64(len(file)), count}); len(reports) != 3 || reports[0].Bytes >= end.Bytes || reports[2] != end {
		t.Errorf("got %v, want three up to %v", reports, end)
	}
}
