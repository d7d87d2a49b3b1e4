package caddyfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"

	"github.com/caddynamedrop/caddy-namedrop/internal/config"
)

// A parser reads blocks of options, and remembers which line gave which field.
type parser struct {
	d     *caddyfile.Dispenser
	args  []caddyfile.Token          // of the option being parsed
	lines map[string]caddyfile.Token // by JSON path
}

// newParser takes d at the name of the option or directive.
func newParser(d *caddyfile.Dispenser) *parser {
	return &parser{d: d, lines: map[string]caddyfile.Token{"": d.Token()}}
}

// block parses the block that opens on the current line, if one does.
func (p *parser) block(name string, options []option) error {
	seen := make(map[string]int)
	for nesting := p.d.Nesting(); p.d.NextBlock(nesting); {
		token := p.d.Token()
		i := slices.IndexFunc(options, func(o option) bool { return o.name == token.Text })
		if i < 0 {
			return errorAt(token, fmt.Errorf("%s has no option %q; it has %s", name, token.Text, optionNames(options)))
		}
		if line, again := seen[token.Text]; again && !options[i].repeatable {
			return errorAt(token, fmt.Errorf("%s is already set on line %d; give it once", token.Text, line))
		}
		seen[token.Text] = token.Line
		if err := p.option(options[i]); err != nil {
			return errorAt(token, err)
		}
	}
	return nil
}

func (p *parser) option(o option) error {
	usage := strings.TrimSpace(o.name + " " + o.usage)
	p.args = p.d.RemainingArgsAsTokens()
	args := make([]string, len(p.args))
	for i, token := range p.args {
		if token.Text == "}" && !token.Quoted() {
			return errors.New(`a "}" belongs on a line of its own`)
		}
		args[i] = token.Text
	}
	// The arguments stay out of the message: one may be a password.
	if len(args) < o.minArgs || len(args) > o.maxArgs {
		return fmt.Errorf("wrong number of arguments; write: %s", usage)
	}
	if !o.hasBlock && p.opensBlock() {
		return fmt.Errorf("%s takes no block; write: %s", o.name, usage)
	}
	return o.parse(args)
}

// opensBlock reports whether a "{" is next.
func (p *parser) opensBlock() bool {
	if !p.d.Next() {
		return false
	}
	defer p.d.Prev()
	return p.d.Val() == "{" && !p.d.Token().Quoted()
}

func optionNames(options []option) string {
	names := make([]string, len(options))
	for i, o := range options {
		names[i] = o.name
	}
	return strings.Join(names, ", ")
}

// mark notes that the current line gives the JSON field at path.
func (p *parser) mark(path string) { p.lines[path] = p.d.Token() }

// locate puts the line that gave a field in the place of its JSON path. A field
// that has no mark belongs to the nearest one around it that has.
func (p *parser) locate(err error) error {
	path := ""
	if field, ok := errors.AsType[*config.FieldError](err); ok {
		path, err = field.Path, field.Err
	}
	for {
		if token, ok := p.lines[path]; ok {
			return errorAt(token, err)
		}
		path = path[:max(0, strings.LastIndexAny(path, ".["))]
	}
}

// A lineError already says where it is.
type lineError struct{ error }

// errorAt adds the token's place to err in Caddy's own words, unless an inner
// block has added a closer one.
func errorAt(token caddyfile.Token, err error) error {
	if _, placed := errors.AsType[lineError](err); placed {
		return err
	}
	d := caddyfile.NewDispenser([]caddyfile.Token{token})
	d.Next()
	return lineError{d.WrapErr(err)}
}
