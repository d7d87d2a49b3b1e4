package config

import (
	"errors"
	"fmt"
	"strings"

	"github.com/caddyserver/caddy/v2"
)

// A FieldError is a fault in one field of a Config.
type FieldError struct {
	Path string // in the JSON, such as zones[0].records[2]
	Err  error
}

func (e *FieldError) Error() string { return e.Path + ": " + e.Err.Error() }
func (e *FieldError) Unwrap() error { return e.Err }

// Index returns the Path of element i of the list at path.
func Index(path string, i int) string { return fmt.Sprintf("%s[%d]", path, i) }

// A resolver converts the fields of a Config, and keeps the first fault.
type resolver struct {
	replacer *caddy.Replacer // nil during Check
	skipped  bool            // Check has left out a value
	sources  []source
	err      *FieldError
}

// errSkipped stands for a value that Check cannot know.
var errSkipped = errors.New("the value is known only at load")

// ok reports whether err is nil, and otherwise blames the field at path.
func (r *resolver) ok(path string, err error) bool {
	switch {
	case errors.Is(err, errSkipped):
		r.skipped = true
	case err != nil && r.err == nil:
		r.err = &FieldError{Path: path, Err: err}
	}
	return err == nil
}

// expand replaces the placeholders in text, and trims spaces from the result.
func (r *resolver) expand(text string) (string, error) {
	if !strings.Contains(text, "{") {
		return strings.TrimSpace(text), nil
	}
	if r.replacer == nil {
		return "", errSkipped
	}
	text, err := r.replacer.ReplaceOrErr(text, true, true)
	if err != nil {
		return "", fmt.Errorf("%w; it must have a value when Caddy loads the config", err)
	}
	return strings.TrimSpace(text), nil
}

// parseExpanded gives parse the text with its placeholders expanded.
func parseExpanded[T any](r *resolver, text string, parse func(string) (T, error)) (T, error) {
	text, err := r.expand(text)
	if err != nil {
		var none T
		return none, err
	}
	return parse(text)
}
