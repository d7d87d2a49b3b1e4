package zonefile

import (
	"bytes"
	"errors"
	"unicode/utf8"
)

var (
	errUnclosed  = errors.New(`a "(" is not closed; end the record with ")"`)
	errUnopened  = errors.New(`a ")" has no "(" before it`)
	errOpenQuote = errors.New(`a quotation mark is not closed on its line; write one inside text as \"`)
	errBackslash = errors.New(`the line ends in a backslash; to continue a record on the next line, put its data in "(" and ")"`)
	errEncoding  = errors.New(`the text is not UTF-8; save the file as UTF-8, or write other bytes as \DDD`)
	errCurly     = errors.New(`the text is in typographic quotation marks; use plain ones (")`)
)

// A splitter gathers the fields of one entry from its lines.
type splitter struct {
	text      []byte
	starts    []int
	indented  bool
	commented bool
	depth     int // of parentheses
}

func (s *splitter) reset() { *s = splitter{text: s.text[:0], starts: s.starts[:0]} }

func (s *splitter) blank() bool { return len(s.starts) == 0 && s.depth == 0 }

func (s *splitter) entry() (entry, error) {
	// Comments are gone by now, so they may be in any code page.
	if !utf8.Valid(s.text) || bytes.IndexByte(s.text, 0) >= 0 {
		return entry{}, errEncoding
	}
	return entry{text: string(s.text), starts: s.starts, indented: s.indented}, nil
}

func (s *splitter) add(line []byte) error {
	// Joined files have byte-order marks in the middle, and DOS tools end a
	// file with Ctrl-Z.
	line = bytes.TrimSuffix(bytes.TrimPrefix(line, []byte("\uFEFF")), []byte("\x1a"))
	if s.blank() {
		s.indented = spaceLen(line) > 0
	}
	for len(line) > 0 {
		n, err := s.addToken(line)
		if err != nil {
			return err
		}
		line = line[n:]
	}
	if len(s.text) > maxEntry {
		return errTooLong
	}
	return nil
}

// addToken consumes what line starts with, and returns its length.
func (s *splitter) addToken(line []byte) (int, error) {
	if n := spaceLen(line); n > 0 {
		return n, nil
	}
	switch line[0] {
	case ';':
		s.commented = true
		return len(line), nil
	case '(':
		s.depth++
		return 1, nil
	case ')':
		if s.depth--; s.depth < 0 {
			return 0, errUnopened
		}
		return 1, nil
	}
	n, err := fieldLen(line)
	if len(s.starts) > 0 {
		s.text = append(s.text, ' ')
	}
	s.starts = append(s.starts, len(s.text))
	s.text = append(s.text, line[:n]...)
	return n, err
}

// spaceLen returns the length of the space that text starts with. Records
// copied from a web page have no-break spaces.
func spaceLen(text []byte) int {
	switch {
	case len(text) > 0 && (text[0] == ' ' || text[0] == '\t'):
		return 1
	case len(text) > 1 && text[0] == 0xC2 && text[1] == 0xA0:
		return 2
	}
	return 0
}

// fieldLen returns the length of the field that line starts with.
func fieldLen(line []byte) (int, error) {
	if bytes.HasPrefix(line, []byte("“")) || bytes.HasPrefix(line, []byte("„")) {
		return 0, errCurly
	}
	quoted := false
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == '\\':
			if i++; i == len(line) {
				return 0, errBackslash
			}
		case c == '"':
			quoted = !quoted
		case !quoted && (c == ';' || c == '(' || c == ')' || spaceLen(line[i:]) > 0):
			return i, nil
		}
	}
	if quoted {
		return 0, errOpenQuote
	}
	return len(line), nil
}
