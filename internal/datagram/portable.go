package datagram

import (
	"errors"
	"math"
	"net"
	"net/netip"
	"runtime"
	"sync"
)

// controlSize has room for the control messages of both families.
const controlSize = 128

// A portableSocket takes one datagram at a time, with the standard library.
type portableSocket struct {
	udp     *net.UDPConn
	wrapper net.PacketConn
	workers sync.WaitGroup
}

func openPortable(udp *net.UDPConn, wrapper net.PacketConn) (Socket, error) {
	return &portableSocket{udp: udp, wrapper: wrapper}, nil
}

func (s *portableSocket) Serve(service Service) {
	for range runtime.GOMAXPROCS(0) {
		s.workers.Go(func() { s.work(service) })
	}
}

func (s *portableSocket) work(service Service) {
	handle := service.NewHandler()
	// Windows fails a read into a buffer that is too short.
	request, control := make([]byte, math.MaxUint16), make([]byte, controlSize)
	for {
		n, controlLen, _, from, err := s.udp.ReadMsgUDPAddrPort(request, control)
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			service.ReadFailed(err)
			continue
		}
		peer := Peer{Addr: netip.AddrPortFrom(from.Addr().Unmap(), from.Port())}
		if controlLen > 0 {
			peer.asked = parseAsked(control[:controlLen])
		}
		if reply := handle(request[:min(n, maxRequest)], peer); reply != nil {
			if err := s.Send(reply, peer); err != nil {
				service.SendFailed(err)
			}
		}
	}
}

func (s *portableSocket) Send(reply []byte, to Peer) error {
	if to.asked.IsValid() {
		// Some systems refuse an IPv4 source on a socket of both families. The
		// one that they choose is right on most machines.
		if _, _, err := s.udp.WriteMsgUDPAddrPort(reply, sendFrom(to.asked), to.Addr); err == nil {
			return nil
		}
	}
	_, err := s.udp.WriteToUDPAddrPort(reply, to.Addr)
	return err
}

func (s *portableSocket) Close() error {
	err := s.wrapper.Close()
	s.workers.Wait()
	return err
}
