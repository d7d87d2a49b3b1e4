package config

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/caddyserver/caddy/v2"
)

const dnsPort = 53

var networks = []string{"", "udp", "udp4", "udp6", "tcp", "tcp4", "tcp6"}

func (r *resolver) listen(texts []string) []caddy.NetworkAddress {
	if len(texts) == 0 {
		return sockets(caddy.NetworkAddress{StartPort: dnsPort, EndPort: dnsPort})
	}
	var all []caddy.NetworkAddress
	for i, text := range texts {
		addr, err := parseExpanded(r, text, parseListen)
		if !r.ok(Index("listen", i), err) {
			continue
		}
		for _, socket := range sockets(addr) {
			if slices.Contains(all, socket) {
				r.ok(Index("listen", i), fmt.Errorf("%s is listed twice; list each address once", socket))
			}
			all = append(all, socket)
		}
	}
	return all
}

// sockets returns addr for each network that it stands for.
func sockets(addr caddy.NetworkAddress) []caddy.NetworkAddress {
	if addr.Network != "" {
		return []caddy.NetworkAddress{addr}
	}
	udp, tcp := addr, addr
	udp.Network, tcp.Network = "udp", "tcp"
	return []caddy.NetworkAddress{udp, tcp}
}

func parseListen(text string) (caddy.NetworkAddress, error) {
	addr, err := caddy.ParseNetworkAddressWithDefaults(text, "", dnsPort)
	if err != nil || text == "" || !slices.Contains(networks, addr.Network) || addr.PortRangeSize() != 1 || !isListenHost(addr.Host) {
		return addr, fmt.Errorf("%q is not an address to listen on; write [udp/|tcp/][<host>]:<port>, such as :53, 192.0.2.53:53 or [::1]:5053", text)
	}
	return addr, nil
}

func isListenHost(host string) bool {
	if _, err := netip.ParseAddr(host); err == nil || host == "" {
		return true
	}
	_, err := parseHostName(host)
	return err == nil
}
