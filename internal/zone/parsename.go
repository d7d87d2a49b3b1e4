package zone

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/miekg/dns"
	"golang.org/x/net/idna"
)

var (
	// Underscores and wildcards are not host names, so our own check of each
	// label's characters stands in for the profile's.
	idnaProfile = idna.New(idna.MapForLookup(), idna.StrictDomainName(false), idna.BidiRule())
	// IDNA treats these as the dot (RFC 3490 section 3.1).
	unicodeDots = strings.NewReplacer("\u3002", ".", "\uff0e", ".", "\uff61", ".")
)

// ParseName reads a full name as people type it: in any case, in Unicode, with
// or without the final dot. Bytes other than letters, digits and "-_*/+=" need
// the escapes of a zone file.
func ParseName(text string) (Name, error) {
	name, _, err := parseLabels(text)
	if err != nil {
		return "", err
	}
	return join(text, name, Root)
}

// ParseHost reads a name relative to origin. "@" and "" are origin itself, and
// a name with a final dot is a full name.
func ParseHost(text string, origin Name) (Name, error) {
	if text = strings.TrimSpace(text); text == "" || text == "@" {
		return origin, nil
	}
	name, full, err := parseLabels(text)
	if err != nil {
		return "", err
	}
	if full {
		origin = Root
	}
	return join(text, name, origin)
}

func join(text string, labels []byte, origin Name) (Name, error) {
	if len(labels)+len(origin) > maxNameLength {
		return "", fmt.Errorf("name %q is too long: the limit is 253 characters in all", text)
	}
	return Name(labels) + origin, nil
}

// parseLabels returns the wire form without the root, and whether the text had
// a final dot.
func parseLabels(text string) (wire []byte, full bool, err error) {
	rest := strings.TrimSpace(text)
	if !isASCII(rest) {
		rest = unicodeDots.Replace(strings.TrimSpace(strings.TrimPrefix(rest, "\ufeff")))
	}
	switch rest {
	case "":
		return nil, false, errors.New("the name is empty: expected one such as www.example.com")
	case ".":
		return nil, true, nil
	}
	wire = make([]byte, 0, len(rest)+1)
	for rest != "" {
		var label string
		label, rest, full = cutLabel(rest)
		if wire, err = appendLabel(wire, label); err != nil {
			return nil, false, fmt.Errorf("name %q %w", text, err)
		}
	}
	return wire, full, nil
}

func cutLabel(text string) (label, rest string, dot bool) {
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '.':
			return text[:i], text[i+1:], true
		}
	}
	return text, "", false
}

func appendLabel(wire []byte, label string) ([]byte, error) {
	if !isASCII(label) {
		ascii, err := idnaProfile.ToASCII(label)
		if err != nil || !utf8.ValidString(label) {
			return nil, fmt.Errorf("has the label %q, which is not a valid international name", label)
		}
		label = ascii
	}
	start := len(wire)
	wire = append(wire, 0)
	for label != "" {
		c, size := label[0], 1
		if c == '\\' {
			if c, size = unescape(label); size == 0 {
				return nil, errors.New(`has a bad escape: expected \X or \DDD`)
			}
		} else if !isPlain(lower(c)) {
			return nil, fmt.Errorf("contains %q: expected letters, digits, hyphens and underscores", rune(c))
		}
		wire, label = append(wire, lower(c)), label[size:]
	}
	length := len(wire) - start - 1
	if length == 0 {
		return nil, errors.New("has an empty label")
	} else if length > maxLabelLength {
		return nil, fmt.Errorf("has a label of %d characters: the limit is %d", length, maxLabelLength)
	}
	wire[start] = byte(length)
	return wire, nil
}

// unescape reads the \X or \DDD at the start of text. A size of 0 means neither.
func unescape(text string) (c byte, size int) {
	if len(text) < 2 {
		return 0, 0
	}
	if !isDigit(text[1]) {
		return text[1], 2
	}
	if len(text) < 4 || !isDigit(text[2]) || !isDigit(text[3]) {
		return 0, 0
	}
	value := int(text[1]-'0')*100 + int(text[2]-'0')*10 + int(text[3]-'0')
	if value > 255 {
		return 0, 0
	}
	return byte(value), 4
}

func isASCII(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isPlain(c byte) bool {
	return 'a' <= c && c <= 'z' || isDigit(c) || strings.IndexByte("-_*/+=", c) >= 0
}

func lower(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}

// NameFromFQDN converts a name that miekg/dns has parsed, whatever bytes it holds.
func NameFromFQDN(fqdn string) (Name, error) {
	var wire [maxNameLength + 1]byte
	n, err := dns.PackDomainName(fqdn, wire[:], 0, nil, false)
	if err != nil || n == 0 || n > maxNameLength {
		return "", fmt.Errorf("%q is not a full domain name", fqdn)
	}
	for i, c := range wire[:n] {
		wire[i] = lower(c)
	}
	return Name(wire[:n]), nil
}
