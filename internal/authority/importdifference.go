package authority

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Difference is what an import does. A record whose TTL changes is both
// removed and added.
type Difference struct {
	// Remove is in the order of names, and Add in that of the file's names.
	Remove, Add []zone.Record
	// Unchanged counts the file's editable records that are there already.
	Unchanged int
	Notes     []Note
	// Fingerprint identifies Remove and Add.
	Fingerprint string
}

// A Note tells of records that are not imported as they stand in the file, or
// that deserve a second look.
type Note struct {
	// Text starts in lower case, and fits any number of records.
	Text string
	// Line is that of the first among Count records.
	Line, Count int
}

func (d *Difference) note(text string, line int) {
	i := slices.IndexFunc(d.Notes, func(n Note) bool { return n.Text == text })
	if i < 0 {
		i, d.Notes = len(d.Notes), append(d.Notes, Note{Text: text, Line: line})
	}
	d.Notes[i].Line = min(d.Notes[i].Line, line)
	d.Notes[i].Count++
}

// finish puts the lists in order, and sets the fingerprint.
func (d *Difference) finish() {
	slices.SortFunc(d.Remove, zone.Record.Compare)
	slices.SortStableFunc(d.Notes, func(a, b Note) int { return a.Line - b.Line })
	sum := sha256.New()
	var wire []byte
	for side, records := range [][]zone.Record{d.Remove, d.Add} {
		for _, r := range records {
			wire = append(append(wire[:0], byte(side)), r.Name...)
			wire = binary.BigEndian.AppendUint16(wire, uint16(r.Type))
			wire = binary.BigEndian.AppendUint32(wire, r.TTL)
			wire = binary.BigEndian.AppendUint16(wire, uint16(len(r.Data)))
			wire = append(wire, r.Data...)
			sum.Write(wire)
		}
	}
	d.Fingerprint = hex.EncodeToString(sum.Sum(nil)[:16])
}
