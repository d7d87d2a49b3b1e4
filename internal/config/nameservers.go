package config

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A Nameserver is a server that answers for the zones.
type Nameserver struct {
	// The server's full name, such as `ns1.example.com`.
	Name string `json:"name"`

	// Its public IPv4 and IPv6 addresses. They are served as A and AAAA
	// records if the name is in one of the zones. Placeholders are expanded.
	Addresses []string `json:"addresses,omitempty"`
}

func (r *resolver) nameservers(list []Nameserver) []zone.Nameserver {
	var all []zone.Nameserver
	for i, ns := range list {
		path := Index("nameservers", i)
		name, err := parseHostName(ns.Name)
		if err == nil && slices.ContainsFunc(all, func(other zone.Nameserver) bool { return other.Name == name }) {
			err = fmt.Errorf("the name server %s is listed twice; give it once, with all its addresses", name)
		}
		r.ok(path+".name", err)
		all = append(all, zone.Nameserver{Name: name, Addresses: r.addresses(path+".addresses", ns.Addresses)})
	}
	return all
}

func (r *resolver) addresses(path string, texts []string) []netip.Addr {
	var all []netip.Addr
	for i, text := range texts {
		addr, err := parseExpanded(r, text, parseAddress)
		if r.ok(Index(path, i), err) && !slices.Contains(all, addr) {
			all = append(all, addr)
		}
	}
	return all
}

func parseAddress(text string) (netip.Addr, error) {
	addr, err := netip.ParseAddr(text)
	if err != nil || addr.Zone() != "" || addr.Unmap().IsUnspecified() {
		return addr, fmt.Errorf("%q is not a server's IP address, such as 192.0.2.53 or 2001:db8::53", text)
	}
	return addr.Unmap(), nil
}
