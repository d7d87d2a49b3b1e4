package dnsserver

import (
	"net"
	"net/netip"

	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/datagram"
)

// A udpLoop is the DNS service of one datagram socket.
type udpLoop struct {
	socket  datagram.Socket
	room    *waitingRoom
	current func() *Server
}

func newUDPLoop(conn net.PacketConn) (*udpLoop, error) {
	socket, err := datagram.Open(conn)
	if err != nil {
		return nil, err
	}
	return &udpLoop{socket: socket, room: newWaitingRoom()}, nil
}

func (l *udpLoop) start(current func() *Server) {
	l.current = current
	l.socket.Serve(l)
}

// NewHandler implements datagram.Service.
func (l *udpLoop) NewHandler() datagram.Handler {
	r := &responder{transport: overUDP, tally: nextTally(overUDP), open: l.room.ctx}
	return func(packet []byte, from datagram.Peer) []byte {
		r.from = from.Addr
		reply := r.respond(l.current(), packet)
		if r.isPending() && l.room.hold(r, l.current, packet, l.sender(from)) {
			return nil
		}
		r.count(reply)
		return reply
	}
}

func (l *udpLoop) sender(to datagram.Peer) func(reply []byte) {
	return func(reply []byte) {
		if reply == nil {
			return
		}
		if err := l.socket.Send(reply, to); err != nil {
			l.SendFailed(err)
		}
	}
}

// ReadFailed implements datagram.Service.
func (l *udpLoop) ReadFailed(err error) { l.current().pause("reading a DNS query", err) }

// SendFailed implements datagram.Service. A forged sender can cause it, so it
// is no error of ours.
func (l *udpLoop) SendFailed(err error) { l.current().log.Debug("sending a DNS reply", zap.Error(err)) }

func (l *udpLoop) close() error {
	// First, so that the queries cut short get no SERVFAIL: their askers try again.
	err := l.socket.Close()
	l.room.close()
	return err
}

// addrPortOf returns the zero value for what is no UDP or TCP address.
func addrPortOf(addr net.Addr) netip.AddrPort {
	ip, ok := addr.(interface{ AddrPort() netip.AddrPort })
	if !ok {
		return netip.AddrPort{}
	}
	return netip.AddrPortFrom(ip.AddrPort().Addr().Unmap(), ip.AddrPort().Port())
}
