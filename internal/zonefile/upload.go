package zonefile

import (
	"errors"
	"io"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// progressStep is the number of records between two reports of progress.
const progressStep = 10_000

// An Entry is a record with the line on which it starts.
type Entry struct {
	zone.Record
	Line int
}

// An Upload is a whole zone file in memory. Nothing modifies it, so it can be
// previewed and then imported.
type Upload struct {
	// Top is the zone, or the name in a zone, that the file was read for.
	Top zone.Name
	// Names has the entries of each name, both in the order of the file.
	Names [][]Entry
	// ApexCNAME is the line of a CNAME that was read as an ALIAS, or 0.
	ApexCNAME int
	// Size is the bytes of all names and values. $GENERATE can make it far more
	// than those of the file.
	Size int64

	index map[zone.Name]int // in Names
}

// Progress says how far the reading has come.
type Progress struct {
	Bytes   int64
	Records int
}

// ErrTooMany means that a file has more records than its reader takes.
var ErrTooMany = errors.New("the file has too many records")

// ReadUpload is Read into memory, of at most so many records. progress, which
// may be nil, is called now and then, and at the end.
func ReadUpload(r io.Reader, top zone.Name, most int, progress func(Progress)) (*Upload, error) {
	u := &Upload{Top: top, index: map[zone.Name]int{}}
	m := &meter{Reader: r, report: progress}
	p := newParser(top, func(record zone.Record, at Position) error {
		if m.Records == most {
			return ErrTooMany
		}
		u.add(Entry{record, at.Line})
		if m.Records++; m.Records%progressStep == 0 {
			m.tell()
		}
		return nil
	})
	if err := p.read(m); err != nil {
		return nil, err
	}
	u.ApexCNAME = p.apexCNAME
	m.tell()
	return u, nil
}

func (u *Upload) add(e Entry) {
	i, known := u.index[e.Name]
	if !known {
		i = len(u.Names)
		u.index[e.Name], u.Names = i, append(u.Names, nil)
	}
	u.Names[i] = append(u.Names[i], e)
	u.Size += int64(len(e.Name) + len(e.Data))
}

// At returns the entries of a name.
func (u *Upload) At(name zone.Name) []Entry {
	if i, known := u.index[name]; known {
		return u.Names[i]
	}
	return nil
}

type meter struct {
	io.Reader
	Progress
	report func(Progress)
}

func (m *meter) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	m.Bytes += int64(n)
	return n, err
}

func (m *meter) tell() {
	if m.report != nil {
		m.report(m.Progress)
	}
}
