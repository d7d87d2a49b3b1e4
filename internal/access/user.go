package access

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// User is the name of someone who can sign in, in lower case. As an owner, the
// empty User is the operator.
type User string

const maxUserLength = 254 // an e-mail address fits

// ParseUser reads a user name in any case.
func ParseUser(text string) (User, error) {
	name := strings.TrimSpace(text)
	odd := func(r rune) bool { return !unicode.IsPrint(r) || unicode.IsSpace(r) }
	if name == "" || len(name) > maxUserLength || !utf8.ValidString(name) || strings.ContainsFunc(name, odd) {
		return "", fmt.Errorf("%q is not a user name: expected up to %d characters without spaces", text, maxUserLength)
	}
	return User(strings.Map(foldCase, name)), nil
}

// foldCase leaves alone look-alikes such as the Kelvin sign, whose lower case
// is another user's letter.
func foldCase(r rune) rune {
	if lower := unicode.ToLower(r); unicode.ToUpper(lower) == r {
		return lower
	}
	return r
}
