// Package datagram answers requests on a UDP socket as cheaply as the system
// allows, each from the address that was asked. It knows nothing of DNS.
//
// It imports nothing of this module or of Caddy, so that checking it for other
// systems takes seconds.
package datagram

import (
	"errors"
	"net"
	"net/netip"
)

const (
	// maxRequest is the most that a Handler sees of a request.
	maxRequest = 4096
	// socketBuffer lets a burst wait in the kernel, which may grant less.
	socketBuffer = 1 << 20
)

// A Peer is where a request came from, and how a reply gets back.
type Peer struct {
	// Addr is never IPv4-mapped.
	Addr netip.AddrPort
	// asked is the address that the request was sent to, on a wildcard socket.
	asked netip.Addr
	// scope is the interface of a link-local address, where Addr has no zone.
	scope uint32
}

// A Handler returns the reply to a request, or nil for none. Neither side keeps
// the other's bytes. It must not block: other requests wait behind it.
type Handler func(request []byte, from Peer) (reply []byte)

// A Service is what a Socket serves.
type Service interface {
	// NewHandler returns a Handler for one goroutine.
	NewHandler() Handler
	// ReadFailed is told of an error, after which reading goes on.
	ReadFailed(error)
	// SendFailed is told of a lost reply. A forged sender can cause that.
	SendFailed(error)
}

// A Socket is a bound UDP socket.
type Socket interface {
	// Serve answers with up to GOMAXPROCS goroutines, so that a flood costs no
	// memory. It is called once at most, and does not block.
	Serve(Service)
	// Send sends a reply that a Handler has put off. Any goroutine may call it.
	Send(reply []byte, to Peer) error
	// Close frees the address, and returns once no Handler runs.
	Close() error
}

// Open takes over conn, which is a *net.UDPConn or unwraps to one, and closes it
// on failure.
func Open(conn net.PacketConn) (Socket, error) { return openWith(open, conn) }

// An opener makes a Socket of udp, which must be closed through its wrapper.
type opener func(udp *net.UDPConn, wrapper net.PacketConn) (Socket, error)

func openWith(open opener, conn net.PacketConn) (Socket, error) {
	inner := conn
	if wrapper, ok := conn.(interface{ Unwrap() net.PacketConn }); ok {
		inner = wrapper.Unwrap()
	}
	udp, ok := inner.(*net.UDPConn)
	if !ok {
		return nil, errors.Join(errors.New("it is not a UDP socket"), conn.Close())
	}
	_ = udp.SetReadBuffer(socketBuffer)
	_ = udp.SetWriteBuffer(socketBuffer)
	if isWildcard(udp) {
		reportAsked(udp)
	}
	return open(udp, conn)
}

func isWildcard(udp *net.UDPConn) bool { return udp.LocalAddr().(*net.UDPAddr).IP.IsUnspecified() }
