// Package bind opens the sockets of the DNS and EPP servers through Caddy, and
// explains why one cannot be opened. It imports nothing of this project.
package bind

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"syscall"

	"github.com/caddyserver/caddy/v2"
)

// Listen returns the net.PacketConn or net.Listener that Caddy opens for address.
//
// Caddy sets SO_REUSEPORT, so a second Caddy would share the port in silence
// and take half of the clients. A probe without that option finds it. Where one
// of our own sockets overlaps address, the probe could only find that, and is left out.
func Listen(ctx context.Context, address caddy.NetworkAddress, overlapsOurs bool) (any, error) {
	var config net.ListenConfig
	if !overlapsOurs {
		// Control runs just before the bind, and with its privileges: Caddy
		// raises the capability for low ports only on that thread.
		config.Control = func(string, string, syscall.RawConn) error { return Probe(ctx, address) }
	}
	return address.Listen(ctx, 0, config)
}

// Probe binds address for a moment. Go gives a TCP listener SO_REUSEADDR, so the
// connections that an earlier run left in TIME_WAIT are not in its way.
func Probe(ctx context.Context, address caddy.NetworkAddress) (err error) {
	var config net.ListenConfig
	var socket io.Closer
	if strings.HasPrefix(address.Network, "udp") {
		socket, err = config.ListenPacket(ctx, address.Network, address.JoinHostPort(0))
	} else {
		socket, err = config.Listen(ctx, address.Network, address.JoinHostPort(0))
	}
	if err != nil {
		return err
	}
	return socket.Close()
}

// Explain returns the cause of a failure to listen on address, with the way out
// if one is known. The caller names the address.
func Explain(address caddy.NetworkAddress, err error) error {
	// The layers above the system call only repeat the address.
	if cause, ok := errors.AsType[*os.SyscallError](err); ok {
		err = cause
	}
	return fmt.Errorf("%w%s", err, hint(address, err))
}

func hint(address caddy.NetworkAddress, err error) string {
	const (
		dnsPort = 53
		// Windows has its own number for EADDRINUSE.
		wsaAddressInUse = syscall.Errno(10048)
	)
	inUse := errors.Is(err, syscall.EADDRINUSE) || errors.Is(err, wsaAddressInUse)
	switch {
	case inUse && address.StartPort == dnsPort:
		return "; another program holds the port, often systemd-resolved: listen on this machine's own address, " +
			"such as 192.0.2.53:53, or set DNSStubListener=no in /etc/systemd/resolved.conf"
	case inUse:
		return "; another program or another Caddy holds the port: stop it, or listen on another address"
	case errors.Is(err, os.ErrPermission) && address.StartPort < 1024:
		return "; a port below 1024 needs the capability CAP_NET_BIND_SERVICE: grant it with " +
			`"setcap cap_net_bind_service=+ep <path to caddy>", or with AmbientCapabilities in the systemd unit`
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		return "; no interface of this machine has that address: behind NAT, listen on the private one"
	}
	return ""
}
