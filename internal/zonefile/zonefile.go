// Package zonefile reads zone files (RFC 1035, section 5) as name servers and
// DNS providers export them and as editors save them, and writes them.
//
// It splits a file into entries and leaves record data to package zone, so a
// record obeys the same rules here as anywhere else. Of this project it may
// import only internal/zone.
package zonefile

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A Position is the place where an entry starts.
type Position struct {
	File string // empty for input given to Read
	Line int    // from 1
}

func (p Position) String() string {
	if p.File == "" {
		return fmt.Sprintf("line %d", p.Line)
	}
	return fmt.Sprintf("%s, line %d", p.File, p.Line)
}

// An Error is a fault at a place in a zone file.
type Error struct {
	At  Position
	Err error
}

func (e *Error) Error() string { return e.At.String() + ": " + e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// A Visitor is given each record in the order of the file. An error from it
// ends the reading, and comes back inside an *Error with the record's position.
type Visitor func(zone.Record, Position) error

// Read reads the file of the zone at apex from r. It opens no other file, so
// it suits uploads: $INCLUDE is an error. A record outside the zone is an
// error too. The caller bounds the size of r.
func Read(r io.Reader, apex zone.Name, visit Visitor) error {
	return newParser(apex, visit).read(r)
}

// ReadFile is Read for a file that the operator trusts: it follows $INCLUDE,
// relative to the folder of the file that includes.
func ReadFile(path string, apex zone.Name, visit Visitor) error {
	return newParser(apex, visit).readFile(path)
}

// A job is what a file shares with the files that it includes.
type job struct {
	apex      zone.Name
	visit     Visitor
	generated int // records made by $GENERATE
	included  int // files opened by $INCLUDE

	cloudflare bool // the SOA or an apex NS record names Cloudflare
	apexCNAME  int  // the line of a CNAME that was read as an ALIAS
}

// A parser holds what an entry inherits from those before it.
type parser struct {
	*job
	file     string
	depth    int // of $INCLUDE
	origin   zone.Name
	owner    zone.Name
	ttl      uint32 // for a record that states none
	fixedTTL bool   // ttl is from $TTL, not from the last record that stated one
}

func newParser(apex zone.Name, visit Visitor) *parser {
	return &parser{job: &job{apex: apex, visit: visit}, origin: apex, ttl: zone.DefaultTTL}
}

func (p *parser) readFile(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	p.file = path
	return p.read(f)
}

func (p *parser) read(r io.Reader) error {
	s := newScanner(r)
	for {
		e, err := s.next()
		if err == io.EOF { //nolint:errorlint // only the scanner's own mark is a clean end
			return nil
		}
		at := Position{File: p.file, Line: s.start}
		if err == nil {
			err = p.entry(e, at)
		}
		if _, placed := errors.AsType[*Error](err); placed {
			return err
		}
		if err != nil {
			return &Error{At: at, Err: err}
		}
	}
}

func (p *parser) entry(e entry, at Position) error {
	if e.text[0] == '$' {
		return p.directive(e, at)
	}
	record, err := p.record(e)
	if err != nil {
		return err
	}
	return p.visit(p.adapt(record, at), at)
}

// cloudflareDomain is cloudflare.com in wire form.
const cloudflareDomain zone.Name = "\x0acloudflare\x03com\x00"

// adapt reads a CNAME at the apex of a Cloudflare export as the ALIAS that it is there.
func (j *job) adapt(r zone.Record, at Position) zone.Record {
	switch {
	case r.Name != j.apex:
	case r.Type == zone.TypeSOA || r.Type == zone.TypeNS:
		j.cloudflare = j.cloudflare || r.Target().Within(cloudflareDomain)
	case r.Type == zone.TypeCNAME && j.cloudflare:
		r.Type, j.apexCNAME = zone.TypeALIAS, at.Line
	}
	return r
}
