package zonefile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// These bound what a few short lines can make the reader allocate.
const (
	maxGenerated    = 65536 // records, over all of a zone's $GENERATE lines
	maxGeneratedLen = 1024  // bytes of one such record as text
)

var (
	rangePattern    = regexp.MustCompile(`^(\d{1,9})-(\d{1,9})(?:/([1-9]\d{0,8}))?$`)
	counterPattern  = regexp.MustCompile(`\\.|\$\$|\$\{[^}]*\}?|\$`)
	modifierPattern = regexp.MustCompile(`^\$\{([+-]?\d{1,9})(?:,(\d{1,2})(?:,([doxXnN]))?)?\}$`)

	errGeneratedLen = fmt.Errorf("a $GENERATE record may be at most %d bytes long", maxGeneratedLen)
)

// generate makes a record for each number in a range, as BIND does.
//
//	$GENERATE <first>-<last>[/<step>] <name> [<ttl>] [IN] <type> <data>
func (p *parser) generate(e entry, at Position) error {
	m := rangePattern.FindStringSubmatch(e.field(1))
	if m == nil || e.len() < 5 || number(m[1]) > number(m[2]) {
		return errors.New("write $GENERATE <first>-<last>[/<step>] " + recordForm + ", with the lower number first")
	}
	first, last, step := number(m[1]), number(m[2]), number(cmp.Or(m[3], "1"))
	if p.generated += (last-first)/step + 1; p.generated > maxGenerated {
		return fmt.Errorf("$GENERATE may make at most %d records in a zone", maxGenerated)
	}
	template := generateTemplate(e)
	if len(template) > maxGeneratedLen {
		return errGeneratedLen
	}
	inner := *p // the next record inherits nothing from these
	for n := first; n <= last; n += step {
		made, err := instantiate(template, n)
		if err != nil {
			return err
		}
		record, err := inner.record(made)
		if err != nil {
			return err
		}
		if err := p.visit(record, at); err != nil {
			return err
		}
	}
	return nil
}

// generateTemplate returns the record of a $GENERATE line. BIND wants data of
// several fields in one pair of quotation marks, which are not part of it.
func generateTemplate(e entry) string {
	data := e.field(e.len() - 1)
	if f, err := parseFields(e, 3); err != nil || f.data != data || data[0] != '"' || holdsText(f.typ) {
		return e.from(2)
	}
	inside := strings.TrimSuffix(data[1:], `"`)
	return strings.TrimSuffix(e.from(2), data) + strings.ReplaceAll(inside, `\"`, `"`)
}

// instantiate puts n in the place of each $ and ${offset,width,base}.
func instantiate(template string, n int) (entry, error) {
	var err error
	line := counterPattern.ReplaceAllStringFunc(template, func(match string) string {
		switch {
		case match == "$":
			return strconv.Itoa(n)
		case match == "$$":
			return "$"
		case match[0] == '\\':
			return match
		}
		m := modifierPattern.FindStringSubmatch(match)
		if m == nil || n+number(m[1]) < 0 {
			err = fmt.Errorf("%q is not ${<offset>[,<width>[,d|o|x|X|n|N]]} with a result of 0 or more", match)
			return ""
		}
		return formatCounter(n+number(m[1]), number(m[2]), cmp.Or(m[3], "d"))
	})
	if err != nil {
		return entry{}, err
	}
	if len(line) > maxGeneratedLen {
		return entry{}, errGeneratedLen
	}
	return splitLine(line)
}

func formatCounter(n, width int, base string) string {
	if base != "n" && base != "N" {
		return fmt.Sprintf("%0*"+base, width, n)
	}
	// Nibbles are labels, lowest first, and the width counts their dots.
	nibbles := strings.Split(fmt.Sprintf("%0*x", (width+1)/2, n), "")
	slices.Reverse(nibbles)
	text := strings.Join(nibbles, ".")
	if len(text) < width {
		text += "."
	}
	if base == "N" {
		return strings.ToUpper(text)
	}
	return text
}

// number converts digits that a pattern has matched; none are 0.
func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}
