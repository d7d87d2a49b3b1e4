package dnsserver

import (
	"errors"
	"net"
	"net/netip"
	"runtime"
	"sync"

	"github.com/miekg/dns"
	"go.uber.org/zap"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// udpReceiveBuffer lets a burst wait in the kernel, which may grant less.
const udpReceiveBuffer = 1 << 20

// A udpLoop answers datagrams with a fixed number of workers, so that a flood
// costs no memory.
type udpLoop struct {
	wrapper net.PacketConn // Caddy's, which must be the one closed
	conn    *net.UDPConn
	workers sync.WaitGroup
	room    *waitingRoom
}

func newUDPLoop(wrapper net.PacketConn) (*udpLoop, error) {
	inner := wrapper
	if w, ok := wrapper.(interface{ Unwrap() net.PacketConn }); ok {
		inner = w.Unwrap()
	}
	conn, ok := inner.(*net.UDPConn)
	if !ok {
		return nil, errors.Join(errors.New("it is not a UDP socket"), wrapper.Close())
	}
	_ = conn.SetReadBuffer(udpReceiveBuffer)
	if conn.LocalAddr().(*net.UDPAddr).IP.IsUnspecified() {
		// Askers drop a reply from any address but the one that they asked, so
		// have the kernel tell us that one. A socket may lack either family,
		// and Windows has neither option.
		_ = ipv4.NewPacketConn(conn).SetControlMessage(ipv4.FlagDst, true)
		_ = ipv6.NewPacketConn(conn).SetControlMessage(ipv6.FlagDst, true)
	}
	return &udpLoop{wrapper: wrapper, conn: conn, room: newWaitingRoom()}, nil
}

func (l *udpLoop) start(current func() *Server) {
	for range runtime.GOMAXPROCS(0) {
		l.workers.Go(func() { l.work(current) })
	}
}

func (l *udpLoop) work(current func() *Server) {
	r := responder{transport: overUDP}
	packet := make([]byte, dns.MaxMsgSize)
	for {
		n, session, err := dns.ReadFromSessionUDP(l.conn, packet)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		s := current()
		if err != nil {
			s.pause("reading a DNS query", err)
			continue
		}
		r.from = addrPortOf(session.RemoteAddr())
		reply := r.respond(s, packet[:n])
		if r.isPending() && l.room.hold(&r, current, packet[:n], func(reply []byte) { l.send(s, reply, session) }) {
			continue
		}
		l.send(s, reply, session)
	}
}

func (l *udpLoop) send(s *Server, reply []byte, session *dns.SessionUDP) {
	if reply == nil {
		return
	}
	// A forged sender can make this fail, so it is no error of ours.
	if _, err := dns.WriteToSessionUDP(l.conn, reply, session); err != nil {
		s.log.Debug("sending a DNS reply", zap.Error(err))
	}
}

func (l *udpLoop) close() error {
	err := l.wrapper.Close()
	l.room.close(&l.workers)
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
