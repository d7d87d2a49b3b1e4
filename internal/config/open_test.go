package config

import (
	"strings"
	"testing"
)

func TestOpenHasADefaultQuotaAndTakesLabelsAsTyped(t *testing.T) {
	s := resolve(t, `"zones":[{"name":"example.org","open":{"reserved":[" Shop ","Bücher","blog.example.org."]}}]`)
	expect(t, *s.Catalog.Zones()[0].Open, "{5 [shop xn--bcher-kva blog]}")
}

func TestABadOpenFieldIsNamed(t *testing.T) {
	for open, want := range map[string]string{
		`{"quota":-1}`:             "zones[0].open.quota: -1 is negative",
		`{"reserved":["a","b.c"]}`: `zones[0].open.reserved[1]: "b.c" is not a name that could be claimed`,
		`{"reserved":["@"]}`:       "give one label",
		`{"reserved":["."]}`:       "give one label",
	} {
		_, err := Resolve(parse(t, `"zones":[{"name":"example.org","open":`+open+`}]`))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", open, err, want)
		}
	}
}
