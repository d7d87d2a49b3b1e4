package zone

import (
	"fmt"
	"strings"
	"testing"
)

func TestAListOfNameServersIsReadAsPeopleTypeIt(t *testing.T) {
	for text, want := range map[string]string{
		"\ufeff NS1.Example.NET.,ns2.example.net\r\n":        "[ns1.example.net ns2.example.net]",
		"ns.bücher.example 192.0.2.1 2001:DB8::1\nb.example": "[ns.xn--bcher-kva.example 192.0.2.1 2001:db8::1 b.example]",
		" ,\n":                  "at least one",
		"192.0.2.1 a.example":   "before the address",
		"a.example 192.0.2.999": "neither",
		"a.example 2001:db8":    "neither",
	} {
		servers, err := ParseNameservers(text)
		if got := fmt.Sprint(servers, err); !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}
