package zonefile

import (
	"errors"
	"fmt"
	"strings"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// ParseLine reads one record of the zone at apex, as a config states it:
//
//	<name> [<ttl>] [IN] <type> <data>
//
// It is stricter than a file where the file syntax would hide a slip: it
// refuses a comment, and a full name that lacks its final dot.
func ParseLine(line string, apex zone.Name) (zone.Record, error) {
	e, err := splitLine(line)
	if err != nil {
		return zone.Record{}, err
	}
	if text := e.field(0); !strings.HasSuffix(text, ".") {
		if name, err := zone.ParseName(text); err == nil && name.Within(apex) {
			return zone.Record{}, fmt.Errorf("the name %q would mean %s.%s; write %q, with a final dot", text, name, apex, name.FQDN())
		}
	}
	return newParser(apex, nil).record(e)
}

// LineType returns the type of the record in a line for ParseLine, without
// looking at its name or data.
func LineType(line string) (zone.Type, error) {
	e, err := splitLine(line)
	if err != nil {
		return 0, err
	}
	f, err := recordFields(e)
	return f.typ, err
}

// JoinLine makes a line for ParseLine from words that another syntax has split
// and unquoted; quoted tells which of them stood in quotation marks. The text
// of those, and any TXT text, reaches the record exactly.
func JoinLine(words []string, quoted func(i int) bool) (string, error) {
	start, typ := findData(words)
	out := make([]string, len(words))
	for i, word := range words {
		switch {
		case i < start:
			out[i] = word
		case holdsText(typ) && !quoted(i) && len(words) > start+1:
			return "", fmt.Errorf("the words of this %s record would be joined without spaces; put the whole text in quotation marks", typ)
		case holdsText(typ) || quoted(i) && hasStrings(typ):
			out[i] = quote(word)
		default:
			out[i] = word
		}
	}
	return strings.Join(out, " "), nil
}

// findData returns the index of the first word of data, and the type before it.
func findData(words []string) (int, zone.Type) {
	for i := 1; i < len(words); i++ {
		if typ, err := zone.ParseType(words[i]); err == nil {
			return i + 1, typ
		}
	}
	return len(words), 0
}

// holdsText reports whether the data of a type is nothing but text.
func holdsText(typ zone.Type) bool {
	return typ == zone.TypeTXT || uint16(typ) == dns.TypeSPF
}

// hasStrings reports whether a type has quoted strings among its fields.
func hasStrings(typ zone.Type) bool {
	switch uint16(typ) {
	case dns.TypeCAA, dns.TypeHINFO, dns.TypeNAPTR, dns.TypeURI:
		return true
	}
	return false
}

func quote(text string) string {
	var b strings.Builder
	b.WriteByte('"')
	for _, c := range []byte(text) {
		switch {
		case c == '"' || c == '\\':
			b.Write([]byte{'\\', c})
		case c < ' ' || c == 0x7F:
			fmt.Fprintf(&b, `\%03d`, c)
		default:
			b.WriteByte(c)
		}
	}
	b.WriteByte('"')
	return b.String()
}

// splitLine splits a line that stands alone, and so starts with a name.
func splitLine(line string) (entry, error) {
	line = strings.TrimSpace(line)
	if strings.ContainsAny(line, "\r\n") {
		return entry{}, errors.New("the record has a line break; write each record on one line")
	}
	var s splitter
	switch err := s.add([]byte(line)); {
	case err != nil:
		return entry{}, err
	case s.depth > 0:
		return entry{}, errUnclosed
	case s.commented:
		return entry{}, errors.New(`a ";" would cut the record short; put text that has one in quotation marks`)
	case strings.HasPrefix(line, "$"):
		return entry{}, errors.New("a directive belongs in a zone file; a record is " + recordForm)
	}
	return s.entry()
}
