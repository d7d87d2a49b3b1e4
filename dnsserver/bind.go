package dnsserver

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"syscall"
)

// bind returns the net.PacketConn or net.Listener that Caddy opens for e.
//
// Caddy sets SO_REUSEPORT, so a second Caddy would share the port in silence
// and take half of the queries. A probe without that option finds it. Where one
// of our own sockets overlaps e, the probe could only find that, and is left out.
func bind(ctx context.Context, e endpoint, overlapsOurs bool) (any, error) {
	var config net.ListenConfig
	if !overlapsOurs {
		// Control runs just before the bind, and with its privileges: Caddy
		// raises the capability for low ports only on that thread.
		config.Control = func(string, string, syscall.RawConn) error { return probe(ctx, e) }
	}
	return e.address().Listen(ctx, 0, config)
}

// probe binds e for a moment. Go gives a TCP listener SO_REUSEADDR, so the
// connections that an earlier run left in TIME_WAIT are not in its way.
func probe(ctx context.Context, e endpoint) (err error) {
	var config net.ListenConfig
	var socket io.Closer
	if e.transport() == "udp" {
		socket, err = config.ListenPacket(ctx, e.Network, e.address().JoinHostPort(0))
	} else {
		socket, err = config.Listen(ctx, e.Network, e.address().JoinHostPort(0))
	}
	if err != nil {
		return err
	}
	return socket.Close()
}

func listenError(e endpoint, err error) error {
	// The layers above the system call only repeat the address.
	if cause, ok := errors.AsType[*os.SyscallError](err); ok {
		err = cause
	}
	return fmt.Errorf("listening for DNS on %s: %w%s", e, err, hint(e, err))
}

func hint(e endpoint, err error) string {
	const (
		dnsPort = 53
		// Windows has its own number for EADDRINUSE.
		wsaAddressInUse = syscall.Errno(10048)
	)
	inUse := errors.Is(err, syscall.EADDRINUSE) || errors.Is(err, wsaAddressInUse)
	switch {
	case inUse && e.StartPort == dnsPort:
		return "; another program holds the port, often systemd-resolved: listen on this machine's own address, " +
			"such as 192.0.2.53:53, or set DNSStubListener=no in /etc/systemd/resolved.conf"
	case inUse:
		return "; another program or another Caddy holds the port: stop it, or listen on another address"
	case errors.Is(err, os.ErrPermission) && e.StartPort < 1024:
		return "; a port below 1024 needs the capability CAP_NET_BIND_SERVICE: grant it with " +
			`"setcap cap_net_bind_service=+ep <path to caddy>", or with AmbientCapabilities in the systemd unit`
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		return "; no interface of this machine has that address: behind NAT, listen on the private one"
	}
	return ""
}
