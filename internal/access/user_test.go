package access

import (
	"strings"
	"testing"
)

func TestUserNamesIgnoreCaseButKeepLookAlikesApart(t *testing.T) {
	for text, want := range map[string]User{
		" Alice\r\n":        "alice",
		"Alice@Example.COM": "alice@example.com",
		"JÖRG":              "jörg",
		"\u212aate":         "\u212aate", // the Kelvin sign
		"\u0130van":         "\u0130van", // I with a dot
	} {
		if got, err := ParseUser(text); err != nil || got != want {
			t.Errorf("%q: got %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestOddUserNamesAreRefused(t *testing.T) {
	for _, text := range []string{"", " ", "a b", "a\nb", "a\x1b[2J", "a\u202eb", "a\u200bb", "\xff", strings.Repeat("a", maxUserLength+1)} {
		if got, err := ParseUser(text); err == nil {
			t.Errorf("%q: got %q", text, got)
		}
	}
}
