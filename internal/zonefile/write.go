package zonefile

import (
	"bufio"
	"fmt"
	"io"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Write writes records as a zone file in ASCII, which Read turns back into the
// same records. Each line has a full name and a TTL, and so can stand alone.
func Write(w io.Writer, top zone.Name, records []zone.Record) error {
	out := bufio.NewWriterSize(w, 64<<10)
	if _, err := fmt.Fprintf(out, "$ORIGIN %s\n", top.FQDN()); err != nil {
		return err
	}
	for _, r := range records {
		end := "\n"
		if r.Fixed {
			end = " ; fixed\n"
		}
		if _, err := out.WriteString(r.String() + end); err != nil {
			return err
		}
	}
	return out.Flush()
}
