package template

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// cutVariable splits text around its first %name%, if any. Other percent signs,
// as in SPF's macros, are text.
func cutVariable(text string) (before, name, after string) {
	start := -1
	for i := range len(text) {
		switch c := text[i]; {
		case c == '%' && start >= 0 && i > start+1:
			return text[:start], text[start+1 : i], text[i+1:]
		case c == '%':
			start = i
		case !isNameByte(c):
			start = -1
		}
	}
	return text, "", ""
}

func isNameByte(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '-' || c == '_' || c == '.'
}

// variablesOf lists the variables of some fields, without the built-in ones.
func variablesOf(fields ...string) (names []string) {
	for _, text := range fields {
		for text != "" {
			var name string
			_, name, text = cutVariable(text)
			if name != "" && name != "domain" && name != "host" && name != "fqdn" && !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

// blame adds to err the variables that went into the fields at fault.
func blame(err error, fields ...string) error {
	names := variablesOf(fields...)
	if err == nil || len(names) == 0 {
		return err
	}
	return fmt.Errorf("variable %s: %w", strings.Join(names, " or "), err)
}

// values holds the variables of a request, with the built-in ones.
type values map[string]string

// check makes sure that each variable of the fields has one line of text.
func (v values) check(fields []string) error {
	for _, name := range variablesOf(fields...) {
		value, ok := v[name]
		if !ok {
			return fmt.Errorf("variable %s is missing", name)
		}
		if !utf8.ValidString(value) || strings.ContainsFunc(strings.TrimSpace(value), unicode.IsControl) {
			return fmt.Errorf("variable %s has a control character or is not UTF-8: expected one line of text", name)
		}
	}
	return nil
}

// fill replaces the variables of text. A value is never searched for more.
func (v values) fill(text string) string {
	return v.fillWith(text, func(_, value string) string { return strings.TrimSpace(value) })
}

// fillText is fill for a TXT record, in which a value's outer spaces count.
func (v values) fillText(text string) string {
	return v.fillWith(text, func(_, value string) string { return strings.TrimFunc(value, unicode.IsControl) })
}

var quoteEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// fillData is fill for data as in a zone file. A value stays within its quotes.
func (v values) fillData(text string) string {
	quotes := 0
	return v.fillWith(text, func(before, value string) string {
		if quotes += strings.Count(before, `"`) - strings.Count(before, `\"`); quotes%2 == 1 {
			value = quoteEscaper.Replace(value)
		}
		return strings.TrimSpace(value)
	})
}

func (v values) fillWith(text string, spell func(before, value string) string) string {
	var out strings.Builder
	for text != "" {
		before, name, after := cutVariable(text)
		out.WriteString(before)
		if name != "" {
			out.WriteString(spell(before, v[name]))
		}
		text = after
	}
	return out.String()
}
