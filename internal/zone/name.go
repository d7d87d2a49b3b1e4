package zone

import (
	"cmp"
	"fmt"
	"strings"
)

// Name is a domain name in uncompressed wire form, in lower case. Equal names
// are equal strings, and a name's parent is a suffix of it. The empty Name
// means none.
type Name string

// Root is the name above all others.
const Root Name = "\x00"

const (
	maxLabelLength = 63
	maxNameLength  = 255
)

// FQDN returns the name as in a zone file, with the final dot.
func (n Name) FQDN() string {
	if n == Root {
		return "."
	}
	text := make([]byte, 0, len(n))
	for ; len(n) > 1; n = n.Parent() {
		for _, c := range []byte(n.Label()) {
			if isPlain(c) {
				text = append(text, c)
			} else {
				text = fmt.Appendf(text, `\%03d`, c)
			}
		}
		text = append(text, '.')
	}
	return string(text)
}

// String returns the name in punycode, without the final dot.
func (n Name) String() string {
	if n == Root {
		return "."
	}
	return strings.TrimSuffix(n.FQDN(), ".")
}

// Relative returns the part of n before origin, which is "" for origin itself,
// or the FQDN if n lies outside origin.
func (n Name) Relative(origin Name) string {
	if !n.Within(origin) {
		return n.FQDN()
	}
	if n == origin {
		return ""
	}
	return (n[:len(n)-len(origin)] + Root).String()
}

// Label returns the leftmost label.
func (n Name) Label() string { return string(n[1 : 1+int(n[0])]) }

// Parent returns n without its leftmost label. The root has none.
func (n Name) Parent() Name { return n[1+int(n[0]):] }

// Child puts a valid lower-case label before n.
func (n Name) Child(label string) Name { return Name([]byte{byte(len(label))}) + Name(label) + n }

// Within reports whether n is ancestor or lies below it, by whole labels.
func (n Name) Within(ancestor Name) bool {
	for len(n) > len(ancestor) {
		n = n.Parent()
	}
	return n == ancestor && n != ""
}

// Below reports whether n lies strictly below ancestor.
func (n Name) Below(ancestor Name) bool { return n != ancestor && n.Within(ancestor) }

// Toward returns the child of n on the way to descendant, which must lie below n.
func (n Name) Toward(descendant Name) Name {
	for len(descendant.Parent()) > len(n) {
		descendant = descendant.Parent()
	}
	return descendant
}

// IsWildcard reports whether the leftmost label is "*".
func (n Name) IsWildcard() bool { return strings.HasPrefix(string(n), "\x01*") }

// HasLabel reports whether any label of n matches.
func (n Name) HasLabel(match func(label string) bool) bool {
	for ; len(n) > 1; n = n.Parent() {
		if match(n.Label()) {
			return true
		}
	}
	return false
}

// Compare orders names as RFC 4034 section 6.1 does: by labels from the right.
func (n Name) Compare(other Name) int {
	var a, b path
	a.trace(n, Root)
	b.trace(other, Root)
	for i := range min(a.depth, b.depth) {
		if c := strings.Compare(a.at(i).Label(), b.at(i).Label()); c != 0 {
			return c
		}
	}
	return cmp.Compare(a.depth, b.depth)
}

// MarshalText implements encoding.TextMarshaler.
func (n Name) MarshalText() ([]byte, error) { return []byte(n.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (n *Name) UnmarshalText(text []byte) (err error) {
	if *n = ""; len(text) > 0 {
		*n, err = ParseName(string(text))
	}
	return err
}

// A path lists the names on the way from an ancestor down to a name.
type path struct {
	name    Name
	depth   int
	offsets [maxNameLength/2 + 1]uint8
}

func (p *path) trace(name, ancestor Name) {
	p.name, p.depth = name, 0
	for i := 0; len(name)-i > len(ancestor); i += 1 + int(name[i]) {
		p.offsets[p.depth] = uint8(i)
		p.depth++
	}
}

// at returns the name i+1 labels below the ancestor.
func (p *path) at(i int) Name { return p.name[p.offsets[p.depth-1-i]:] }
