package dnsserver

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
)

// An endpoint is the address of one socket, spelled so that equal sockets are
// equal values. Its host is an IP address, a descriptor, or empty for a
// wildcard. Only a wildcard's network names a family.
type endpoint caddy.NetworkAddress

func resolveAll(addresses []caddy.NetworkAddress) ([]endpoint, error) {
	var all []endpoint
	for _, address := range addresses {
		for _, one := range split(address) {
			e, err := resolve(one)
			if err != nil {
				return nil, listenError(endpoint(one), err)
			}
			if !slices.Contains(all, e) {
				all = append(all, e)
			}
		}
	}
	return all, nil
}

// split returns an address for each network and port that address stands for.
func split(address caddy.NetworkAddress) []caddy.NetworkAddress {
	if address.Network != "" {
		return address.Expand()
	}
	udp, tcp := address, address
	udp.Network, tcp.Network = "udp", "tcp"
	return append(udp.Expand(), tcp.Expand()...)
}

func resolve(address caddy.NetworkAddress) (endpoint, error) {
	e := endpoint(address)
	switch e.Network {
	case "fd", "fdgram":
		return e, nil
	case "udp", "udp4", "udp6", "tcp", "tcp4", "tcp6":
	default:
		return e, errors.New("unknown network: expected udp, tcp, fd or fdgram")
	}
	// This picks among a name's addresses as net.Listen would.
	resolved, err := net.ResolveUDPAddr("udp"+e.family(), address.JoinHostPort(0))
	if err != nil {
		return e, err
	}
	if ip := resolved.AddrPort().Addr().Unmap(); !ip.IsValid() || ip.IsUnspecified() {
		e.Host = ""
	} else {
		e.Network, e.Host = e.transport(), ip.String()
	}
	return e, nil
}

func (e endpoint) address() caddy.NetworkAddress { return caddy.NetworkAddress(e) }

func (e endpoint) String() string { return e.Network + "/" + e.address().JoinHostPort(0) }

func (e endpoint) transport() string { return strings.TrimRight(e.Network, "46") }

// family returns "4" or "6" if the network names one, or else "".
func (e endpoint) family() string { return e.Network[len(e.transport()):] }

// overlaps reports whether the two could not both be bound without SO_REUSEPORT.
func (e endpoint) overlaps(other endpoint) bool {
	return e.transport() == other.transport() && e.StartPort == other.StartPort &&
		(e.covers(other) || other.covers(e))
}

// covers reports whether e is a wildcard that takes in all of other.
func (e endpoint) covers(other endpoint) bool {
	family := other.family()
	if ip, err := netip.ParseAddr(other.Host); err == nil {
		if family = "6"; ip.Is4() {
			family = "4"
		}
	}
	return e.Host == "" && (e.family() == "" || e.family() == family)
}
