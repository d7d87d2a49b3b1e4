package epp

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	eppSpace    = "urn:ietf:params:xml:ns:epp-1.0"
	domainSpace = "urn:ietf:params:xml:ns:domain-1.0"
	dkhmSpace   = "urn:dkhm:xml:ns:dkhm-3.1"

	maxDepth = 16
)

// An element is part of a request. Its name has a namespace, and no prefix.
// A nil element stands for one that is absent: it has no text and no children.
type element struct {
	xml.StartElement
	content  []byte
	children []*element
}

// parse returns the root of a document.
func parse(document []byte) (*element, error) {
	decoder := xml.NewDecoder(transform.NewReader(bytes.NewReader(document), unicode.BOMOverride(transform.Nop)))
	decoder.CharsetReader = charsetReader
	top := new(element)
	if err := top.read(decoder, 0); !errors.Is(err, io.EOF) {
		return nil, fail(syntaxError, "%v", err)
	}
	if len(top.children) != 1 || top.text() != "" {
		return nil, fail(syntaxError, "a frame must hold one XML element")
	}
	return top.children[0], nil
}

func charsetReader(label string, r io.Reader) (io.Reader, error) {
	switch strings.ToLower(label) {
	case "utf8", "us-ascii", "utf-16": // UTF-16 has a byte order mark, and is converted already.
		return r, nil
	case "iso-8859-1":
		return charmap.ISO8859_1.NewDecoder().Reader(r), nil
	}
	return nil, errors.New("use UTF-8")
}

// read takes in everything up to e's end tag.
func (e *element) read(decoder *xml.Decoder, depth int) error {
	for {
		token, err := decoder.Token()
		if err != nil {
			return err
		}
		switch token := token.(type) {
		case xml.StartElement:
			if depth == maxDepth {
				return fmt.Errorf("elements are nested more than %d deep", maxDepth)
			}
			child := &element{StartElement: token}
			e.children = append(e.children, child)
			if err := child.read(decoder, depth+1); err != nil {
				return err
			}
		case xml.EndElement:
			return nil
		case xml.CharData:
			e.content = append(e.content, token...)
		case xml.Directive:
			return errors.New("a document type declaration is not allowed")
		}
	}
}

func (e *element) text() string {
	if e == nil {
		return ""
	}
	return strings.TrimSpace(string(e.content))
}

func (e *element) attribute(name string) string {
	for _, attr := range e.Attr {
		if attr.Name == (xml.Name{Local: name}) {
			return strings.TrimSpace(attr.Value)
		}
	}
	return ""
}

func (e *element) empty() bool { return e == nil || len(e.children) == 0 }

// all returns the children of that name in e's own namespace.
func (e *element) all(name string) (found []*element) {
	if e == nil {
		return nil
	}
	for _, child := range e.children {
		if child.Name == (xml.Name{Space: e.Name.Space, Local: name}) {
			found = append(found, child)
		}
	}
	return found
}

// child returns the first of all, or nil.
func (e *element) child(name string) *element {
	if found := e.all(name); len(found) > 0 {
		return found[0]
	}
	return nil
}

// allow refuses any child but those named, so that no part of a command is
// dropped in silence. As in a DTD, only a name with a final * may be repeated.
func (e *element) allow(names ...string) error {
	if e == nil {
		return nil
	}
	for _, child := range e.children {
		name := child.Name.Local
		once := slices.Contains(names, name)
		switch {
		case child.Name.Space != e.Name.Space:
			return fail(syntaxError, "%s in %s must be in the namespace %s", name, e.Name.Local, e.Name.Space)
		case !once && !slices.Contains(names, name+"*"):
			return fail(syntaxError, "%s has no element %s", e.Name.Local, name)
		case once && e.child(name) != child:
			return fail(syntaxError, "%s has %s twice", e.Name.Local, name)
		}
	}
	return nil
}

// need refuses an element that lacks the text of one of these children.
func (e *element) need(names ...string) error {
	for _, name := range names {
		if e.child(name).text() == "" {
			return fail(parameterMissing, "%s needs %s", e.Name.Local, name)
		}
	}
	return nil
}
