package zonefile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxEntry leaves room for the largest record with every byte escaped.
const maxEntry = 1 << 20

var errTooLong = fmt.Errorf("the entry is longer than %d bytes; a zone file has one record on each line", maxEntry)

// An entry is a record or a directive, without its comments and parentheses.
// It is valid until the scanner's next call.
type entry struct {
	text     string // the fields, with one space between them
	starts   []int  // where each field starts in text
	indented bool   // it has the owner of the record before it
}

func (e entry) len() int { return len(e.starts) }

// field returns field i, or "" past the last one.
func (e entry) field(i int) string {
	if i+1 < e.len() {
		return e.text[e.starts[i] : e.starts[i+1]-1]
	}
	return e.from(i)
}

// from returns field i and all after it.
func (e entry) from(i int) string {
	if i >= e.len() {
		return ""
	}
	return e.text[e.starts[i]:]
}

// A scanner splits a file into entries.
type scanner struct {
	lines *bufio.Scanner
	line  int // the last line read
	start int // the line on which the current entry starts
	splitter
}

func newScanner(r io.Reader) *scanner {
	lines := bufio.NewScanner(decode(r))
	lines.Buffer(nil, maxEntry)
	lines.Split(scanLine)
	return &scanner{lines: lines}
}

// next returns the next entry, or io.EOF after the last.
func (s *scanner) next() (entry, error) {
	s.reset()
	// After a failed read, Scan still yields the part of a line that arrived.
	for s.lines.Scan() && s.lines.Err() == nil {
		s.line++
		if s.blank() {
			s.start = s.line
		}
		if err := s.add(s.lines.Bytes()); err != nil {
			return entry{}, err
		}
		if s.depth == 0 && !s.blank() {
			return s.entry()
		}
	}
	if err := s.lines.Err(); err != nil {
		s.start = s.line + 1
		if errors.Is(err, bufio.ErrTooLong) {
			err = errTooLong
		}
		return entry{}, err
	}
	if s.depth > 0 {
		return entry{}, errUnclosed
	}
	return entry{}, io.EOF
}

// decode converts UTF-16 to UTF-8, and passes other bytes on unchanged.
func decode(r io.Reader) io.Reader {
	buffered := bufio.NewReaderSize(r, 64<<10)
	head, err := buffered.Peek(2)
	if err != nil {
		return io.MultiReader(bytes.NewReader(head), failedReader{err})
	}
	// Without a byte-order mark, the zero byte of an ASCII character tells.
	var order unicode.Endianness
	switch {
	case head[0] == 0xFF && head[1] == 0xFE, head[0] != 0 && head[1] == 0:
		order = unicode.LittleEndian
	case head[0] == 0xFE && head[1] == 0xFF, head[0] == 0 && head[1] != 0:
		order = unicode.BigEndian
	default:
		return buffered
	}
	return transform.NewReader(buffered, unicode.UTF16(order, unicode.UseBOM).NewDecoder())
}

// failedReader repeats an error that Peek has consumed.
type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }

// scanLine is bufio.ScanLines, except that a CR alone ends a line too.
func scanLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	i := bytes.IndexAny(data, "\r\n")
	switch {
	case i >= 0 && data[i] == '\n':
		return i + 1, data[:i], nil
	case i >= 0 && i+1 < len(data) && data[i+1] == '\n':
		return i + 2, data[:i], nil
	case i >= 0 && (i+1 < len(data) || atEOF):
		return i + 1, data[:i], nil
	case atEOF && len(data) > 0:
		return len(data), data, nil
	}
	return 0, nil, nil
}
