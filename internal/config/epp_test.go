package config

import (
	"fmt"
	"strings"
	"testing"
)

func TestEPPListensOnTCPAndNeedsAnOrigin(t *testing.T) {
	const origin = "https://dns.example.com"
	for _, c := range []struct{ url, listen, want string }{
		{origin, "", "[:700]"},
		{origin, "127.0.0.1 [::1]:7000", "[127.0.0.1:700 [::1]:7000]"},
		{origin, "udp/:700", `epp.listen[0]: "udp/:700" is not a TCP address`},
		{origin, ":700-701", "is not a TCP address"},
		{origin, ":700 tcp/:700", "epp.listen[1]: :700 is listed twice"},
		{"", "", "set url"},
	} {
		r := new(resolver)
		got := fmt.Sprint(r.eppListen(&Config{URL: c.url, EPP: &EPP{Listen: strings.Fields(c.listen)}}))
		if r.err != nil {
			got = r.err.Error()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("listen %q: got %s, want %s", c.listen, got, c.want)
		}
	}
}
