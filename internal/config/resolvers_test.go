package config

import "testing"

func TestResolverAddressesAreReadAsPeopleWriteThem(t *testing.T) {
	for text, want := range map[string]string{
		"192.0.2.1": "192.0.2.1:53", "192.0.2.1:5353": "192.0.2.1:5353",
		"2001:DB8::1": "[2001:db8::1]:53", "[::1]": "[::1]:53", "[::1]:54": "[::1]:54",
		"Resolver.example.": "resolver.example:53",
		"":                  "", ":53": "", "192.0.2.1:0": "", "192.0.2.1:70000": "", "192.0.2": "", "https://resolver.example": "", "tcp/192.0.2.1": "",
	} {
		if got, err := ParseResolver(text); got != want || (err != nil) != (want == "") {
			t.Errorf("%q gives %q, %v, want %q", text, got, err, want)
		}
	}
}
