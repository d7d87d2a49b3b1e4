package cli

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"time"

	"github.com/libdns/libdns"

	"github.com/caddynamedrop/caddy-namedrop/client"
)

// direct returns the server as reached over "tcp4" or "tcp6", and past any
// proxy, whose address the server would take for ours.
func (c *connect) direct(network string) client.Server {
	dialer := net.Dialer{Timeout: 5 * time.Second}
	return client.Server{URL: c.server.URL, HTTPClient: &http.Client{Timeout: 30 * time.Second, Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, _, address string) (net.Conn, error) {
			return dialer.DialContext(ctx, network, address)
		},
	}}}
}

func (c *connect) findAddresses(ctx context.Context) (addresses []netip.Addr, err error) {
	c.say("Asking for this machine's addresses")
	var failures []error
	for _, version := range []string{"4", "6"} {
		addr, err := c.direct("tcp" + version).MyIP(ctx)
		if err != nil {
			c.say("  IPv%s: none (%v)", version, err)
			failures = append(failures, err)
			continue
		}
		c.say("  IPv%s: %s", version, addr)
		if addr.IsPrivate() || addr.IsLoopback() {
			c.say("  That is not a public address. If the server is behind a proxy, it needs trusted_proxies.")
		}
		addresses = append(addresses, addr)
	}
	if len(addresses) == 0 {
		return nil, advise(errors.Join(failures...), "that this machine reaches the server without a proxy")
	}
	return addresses, nil
}

func (c *connect) pointName(ctx context.Context, name string, addresses []netip.Addr) error {
	provider := &client.Provider{CredentialFile: c.output}
	var records []libdns.Record
	for _, addr := range addresses {
		records = append(records, libdns.Address{Name: "@", IP: addr})
	}
	set, err := provider.SetRecords(ctx, name, records)
	if err != nil {
		return advise(fmt.Errorf("the credential is saved, but %s does not point here: %w", name, err),
			"that the name has no CNAME, ALIAS or fixed address")
	}
	for _, r := range set {
		c.say("Pointed %s at %s", name, r.RR().Data)
	}
	// An old address of the other family would send some visitors to another machine.
	stale := slices.DeleteFunc([]libdns.Record{libdns.RR{Name: "@", Type: "A"}, libdns.RR{Name: "@", Type: "AAAA"}}, func(r libdns.Record) bool {
		return slices.ContainsFunc(set, func(kept libdns.Record) bool { return kept.RR().Type == r.RR().Type })
	})
	removed, err := provider.DeleteRecords(ctx, name, stale)
	if err != nil {
		return advise(fmt.Errorf("removing the earlier addresses of %s: %w", name, err), "its A and AAAA records")
	}
	for _, r := range removed {
		c.say("Removed its earlier address %s", r.RR().Data)
	}
	return nil
}
