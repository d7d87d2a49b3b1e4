package caddyfile

import (
	"fmt"
	"math"

	"github.com/caddynamedrop/caddy-namedrop/internal/config"
)

// many is the maxArgs of an option that takes a list.
const many = math.MaxInt

// An option is a kind of line in a block.
type option struct {
	name             string
	usage            string // what follows the name
	minArgs, maxArgs int
	repeatable       bool
	hasBlock         bool // parse reads it
	parse            func(args []string) error
}

// stringOption is an option with one argument, for the JSON field at path.
func (p *parser) stringOption(name, usage, path string, field *string) option {
	return option{name: name, usage: usage, minArgs: 1, maxArgs: 1, parse: func(args []string) error {
		if args[0] == "" {
			return fmt.Errorf("%s is empty; write: %s %s", name, name, usage)
		}
		p.mark(path)
		*field = args[0]
		return nil
	}}
}

// flagOption is an option without arguments, for the JSON field at path.
func (p *parser) flagOption(name, path string, field *bool) option {
	return option{name: name, parse: func([]string) error {
		p.mark(path)
		*field = true
		return nil
	}}
}

// add appends item to the JSON list at path, and returns the item's own path.
func add[T any](p *parser, path string, list *[]T, item T) string {
	path = config.Index(path, len(*list))
	p.mark(path)
	*list = append(*list, item)
	return path
}
