package config

import (
	"net/netip"
	"slices"

	"github.com/caddyserver/caddy/v2"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// dnsEndpoint returns where clients most likely reach the DNS server: at a public
// address that it listens on, or else at the first name server.
func dnsEndpoint(listen []caddy.NetworkAddress, servers []zone.Nameserver) (host string, port uint) {
	if len(listen) == 0 || len(servers) == 0 {
		return "", 0
	}
	socket := listen[max(0, slices.IndexFunc(listen, facesOutward))]
	switch addr, _ := netip.ParseAddr(socket.Host); {
	case !facesOutward(socket), addr.IsGlobalUnicast() && !addr.IsPrivate():
		return socket.Host, socket.StartPort
	case len(servers[0].Addresses) > 0:
		return servers[0].Addresses[0].String(), socket.StartPort
	}
	return servers[0].Name.String(), socket.StartPort
}

func facesOutward(socket caddy.NetworkAddress) bool {
	addr, _ := netip.ParseAddr(socket.Host)
	return !addr.IsLoopback() && socket.Host != "localhost"
}
