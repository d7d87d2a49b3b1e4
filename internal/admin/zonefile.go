package admin

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"strconv"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zonefile"
)

// Import is the reply of PUT /namedrop/zones/{zone}/file.
type Import struct {
	Zone   string `json:"zone"`
	DryRun bool   `json:"dry_run"`
	// Added and Removed count all records, even where the lists are cut short.
	Added     int `json:"added"`
	Removed   int `json:"removed"`
	Unchanged int `json:"unchanged"`
	// Add and Remove are lines of a zone file.
	Add         []string     `json:"add"`
	Remove      []string     `json:"remove"`
	Notes       []ImportNote `json:"notes"`
	Fingerprint string       `json:"fingerprint"`
}

// ImportNote concerns Count records, of which the first is on Line.
type ImportNote struct {
	Text  string `json:"text"`
	Line  int    `json:"line"`
	Count int    `json:"count"`
}

func exportZone(c call) error {
	top, err := zone.ParseName(c.r.PathValue("zone"))
	if err != nil {
		return invalid("zone", err)
	}
	records, err := c.Export(c.r.Context(), operator, top)
	if err != nil {
		return err
	}
	c.w.Header().Set("Content-Type", "text/dns") // RFC 4027
	if zonefile.Write(c.w, top, records) != nil {
		panic(http.ErrAbortHandler) // so that a part cannot pass for the whole
	}
	return nil
}

func importZone(c call) error {
	body := web.Stream(c.w, c.r)
	reply, err := importFrom(c, body)
	if err != nil {
		if authority.AsError(err).Kind != authority.TooLarge {
			// A client that is still sending would see a broken connection, not the reason.
			_, _ = io.CopyN(io.Discard, body, c.Limits().ZoneFile)
		}
		return err
	}
	web.WriteJSON(c.w, http.StatusOK, reply)
	return nil
}

func importFrom(c call, body io.Reader) (*Import, error) {
	top, err := zone.ParseName(c.r.PathValue("zone"))
	if err != nil {
		return nil, invalid("zone", err)
	}
	query, err := readImportQuery(c)
	if err != nil {
		return nil, err
	}
	if err := c.CheckFileSize(c.r.ContentLength); err != nil {
		return nil, err
	}
	upload, err := c.ReadZoneFile(c.r.Context(), operator, top, body, nil)
	if err != nil {
		return nil, err
	}
	var d *authority.Difference
	if query.dryRun {
		d, err = c.PreviewImport(c.r.Context(), operator, upload)
	} else {
		d, err = c.Import(c.r.Context(), operator, upload, query.fingerprint)
	}
	if err != nil {
		return nil, err
	}
	notes := make([]ImportNote, len(d.Notes))
	for i, note := range d.Notes {
		notes[i] = ImportNote(note)
	}
	return &Import{
		Zone: top.String(), DryRun: query.dryRun, Added: len(d.Add), Removed: len(d.Remove), Unchanged: d.Unchanged,
		Add: zoneLines(d.Add, query.limit), Remove: zoneLines(d.Remove, query.limit), Notes: notes, Fingerprint: d.Fingerprint,
	}, nil
}

type importQuery struct {
	dryRun      bool
	fingerprint string
	limit       int
}

func readImportQuery(c call) (query importQuery, err error) {
	values, err := readQuery(c, "dry_run", "fingerprint", "limit")
	if err != nil {
		return query, err
	}
	if text := values.Get("dry_run"); values.Has("dry_run") {
		if query.dryRun, err = strconv.ParseBool(cmp.Or(text, "true")); err != nil {
			return query, invalid("dry_run", fmt.Errorf("expected true or false, not %q", text))
		}
	}
	if query.fingerprint = values.Get("fingerprint"); query.fingerprint == "" && values.Has("fingerprint") {
		return query, invalid("fingerprint", errors.New("it is empty; expected that of a dry run"))
	}
	if query.limit = math.MaxInt; values.Has("limit") {
		query.limit, err = readCount(values, "limit", 0)
	}
	return query, err
}

func zoneLines(records []zone.Record, limit int) []string {
	lines := make([]string, min(len(records), limit))
	for i := range lines {
		lines[i] = records[i].String()
	}
	return lines
}
