package zonefile

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

func readSome(r io.Reader) (records []zone.Record, err error) {
	err = Read(r, apex, func(r zone.Record, _ Position) error {
		if records = append(records, r); len(records) > 100 {
			return ErrTooMany
		}
		return nil
	})
	return records, err
}

func FuzzFileIsRefusedAtALineOrSurvivesAnExport(f *testing.F) {
	for _, seed := range []string{
		"$TTL 1h\n@ SOA ns hostmaster ( 1 2 ; serial\n 3 4 5 )\n NS ns\n$ORIGIN sub\n* 60 IN MX 10 mail\n",
		"\ufeffa TXT \"x;\\\"y\" z\\255\r\nb\\.c IN 5 TYPE999 \\# 1 ff\r\n",
		"$GENERATE 1-3/2 h${1,3,x} A 192.0.2.$\n@ NS a.ns.cloudflare.com.\n@ CNAME example.net.\n",
		"\xff\xfea\x00 \x00T\x00X\x00T\x00 \x00b\x00",
		"$INCLUDE other\n", "s HTTPS 1 . alpn=h2 port=1\nc CAA 0 issue \"ca\"",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		records, err := readSome(strings.NewReader(text))
		if pieces, other := readSome(iotest.OneByteReader(strings.NewReader(text))); !slices.Equal(pieces, records) || (err == nil) != (other == nil) {
			t.Errorf("got %v, %v whole, and %v, %v byte by byte", records, err, pieces, other)
		}
		if err != nil {
			if placed, ok := errors.AsType[*Error](err); !ok || placed.At.Line < 1 {
				t.Errorf("the error names no line: %v", err)
			}
			return
		}
		var export bytes.Buffer
		if err := Write(&export, apex, records); err != nil {
			t.Fatal(err)
		}
		if again, err := readSome(bytes.NewReader(export.Bytes())); err != nil || !slices.Equal(again, records) {
			t.Errorf("the export is read as %v, %v:\n%s", again, err, &export)
		}
	})
}
