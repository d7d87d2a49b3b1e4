package config

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/caddyserver/caddy/v2"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

func TestClientsAreSentToAnAddressThatTheyCanReach(t *testing.T) {
	glue := []netip.Addr{netip.MustParseAddr("192.0.2.53")}
	for _, test := range []struct {
		listen    []string
		addresses []netip.Addr
		want      string
	}{
		{nil, glue, "192.0.2.53 53"},
		{nil, nil, "ns1.example.com 53"},
		{[]string{"[::]:5053"}, glue, "192.0.2.53 5053"},
		{[]string{"10.0.0.1"}, glue, "192.0.2.53 53"},
		{[]string{"127.0.0.1:5053"}, glue, "127.0.0.1 5053"},
		{[]string{"127.0.0.1:5053", "[2001:db8::53]:53"}, glue, "2001:db8::53 53"},
	} {
		listen := (&resolver{replacer: caddy.NewReplacer()}).listen(test.listen)
		host, port := dnsEndpoint(listen, []zone.Nameserver{{Name: zonetest.Name(t, "ns1.example.com"), Addresses: test.addresses}})
		if got := fmt.Sprint(host, " ", port); got != test.want {
			t.Errorf("listening on %q: got %s, want %s", test.listen, got, test.want)
		}
	}
}
