package zonefile

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	maxIncludeDepth = 8
	maxIncludes     = 10_000
)

func (p *parser) directive(e entry, at Position) error {
	switch strings.ToUpper(e.field(0)) {
	case "$ORIGIN":
		if e.len() != 2 {
			return errors.New("write $ORIGIN <name>")
		}
		return p.setOrigin(e.field(1))
	case "$TTL":
		if e.len() != 2 {
			return errors.New("write $TTL <ttl>")
		}
		ttl, err := parseTTL(e.field(1))
		p.ttl, p.fixedTTL = ttl, true
		return err
	case "$INCLUDE":
		return p.include(e)
	case "$GENERATE":
		return p.generate(e, at)
	}
	return fmt.Errorf("%q is not a directive; there are $ORIGIN, $TTL, $INCLUDE and $GENERATE", e.field(0))
}

func (p *parser) setOrigin(text string) (err error) {
	// Whoever leaves the dot off "$ORIGIN example.com" does not mean
	// example.com.example.com.
	if name, err := zone.ParseName(text); err == nil && name.Within(p.apex) {
		p.origin = name
		return nil
	}
	p.origin, err = zone.ParseHost(text, p.origin)
	return err
}

// include reads another file with a copy of the parser, so that nothing which
// that file sets outlasts it.
//
//	$INCLUDE <file> [<origin>]
func (p *parser) include(e entry) error {
	p.included++
	switch {
	case p.file == "":
		return errors.New("$INCLUDE is not allowed here; put the included records in this file")
	case e.len() != 2 && e.len() != 3:
		return errors.New("write $INCLUDE <file> [<origin>]")
	case p.depth == maxIncludeDepth:
		return fmt.Errorf("$INCLUDE nests more than %d deep; does a file include itself?", maxIncludeDepth)
	case p.included > maxIncludes:
		return fmt.Errorf("a zone may include at most %d files", maxIncludes)
	}
	inner := *p
	inner.depth++
	if e.len() == 3 {
		if err := inner.setOrigin(e.field(2)); err != nil {
			return err
		}
	}
	path := strings.Trim(e.field(1), `"`)
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(p.file), path)
	}
	return inner.readFile(path)
}
