package datagram

import (
	"encoding/binary"
	"net/netip"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

const batchSize = 32

// A message is the kernel's struct mmsghdr.
type message struct {
	unix.Msghdr
	size uint32
}

// An envelope is what a message points to, besides its bytes.
type envelope struct {
	data unix.Iovec
	// peer is large enough for either family.
	peer unix.RawSockaddrInet6
	// control is the one control message that a wildcard socket has asked for.
	control struct {
		unix.Cmsghdr
		info [24]byte // in_pktinfo or in6_pktinfo, padded
	}
}

// A batch is one worker's memory for recvmmsg and sendmmsg. A reply goes out in
// the envelope of its request.
type batch struct {
	wildcard  bool
	in, out   [batchSize]message
	envelopes [batchSize]envelope
	replies   []byte
	// The padding keeps the requests from competing for one set of the cache.
	requests [batchSize][maxRequest + 64]byte
}

func newBatch(wildcard bool) *batch {
	b := &batch{wildcard: wildcard}
	for i := range b.in {
		b.reset(i)
	}
	return b
}

// reset readies a place for the next request.
func (b *batch) reset(i int) { b.in[i] = b.envelopes[i].wrap(b.requests[i][:maxRequest], b.wildcard) }

// receive returns how many requests it has read. It does not wait.
func (b *batch) receive(fd int) (int, error) {
	n, errno := transfer(unix.SYS_RECVMMSG, fd, b.in[:])
	if errno != 0 && errno != unix.EAGAIN && errno != unix.EINTR {
		return 0, os.NewSyscallError("recvmmsg", errno)
	}
	return n, nil
}

// answer replies to the n requests that were read.
func (b *batch) answer(fd, n int, handle Handler, service Service) {
	out := b.out[:0]
	b.replies = b.replies[:0]
	for i := range n {
		in, e := &b.in[i], &b.envelopes[i]
		peer := e.read(in)
		if reply := handle(b.requests[i][:in.size:in.size], peer); len(reply) > 0 {
			b.replies = append(b.replies, reply...)
			out = append(out, e.reply(b.replies[len(b.replies)-len(reply):], peer.asked))
		}
	}
	for len(out) > 0 {
		sent, errno := transfer(unix.SYS_SENDMMSG, fd, out)
		if errno != 0 {
			// The error is the first message's, and must not cost the others.
			service.SendFailed(errno)
			sent = 1
		}
		out = out[sent:]
	}
	for i := range n {
		b.reset(i)
	}
}

// transfer calls recvmmsg or sendmmsg. They cannot block here, so the scheduler
// need not be told.
func transfer(call uintptr, fd int, messages []message) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall6(call, uintptr(fd), uintptr(unsafe.Pointer(&messages[0])), uintptr(len(messages)), unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(n), 0
}

func (e *envelope) wrap(data []byte, withControl bool) (m message) {
	e.data.Base = unsafe.SliceData(data)
	e.data.SetLen(len(data))
	m.Name, m.Namelen = (*byte)(unsafe.Pointer(&e.peer)), unix.SizeofSockaddrInet6
	m.Iov, m.Iovlen = &e.data, 1
	if withControl {
		m.Control = (*byte)(unsafe.Pointer(&e.control))
		m.SetControllen(int(unsafe.Sizeof(e.control)))
	}
	return m
}

func (e *envelope) peer4() *unix.RawSockaddrInet4 {
	return (*unix.RawSockaddrInet4)(unsafe.Pointer(&e.peer))
}

// port is in network order, and at one place for both families.
func (e *envelope) port() []byte { return (*[2]byte)(unsafe.Pointer(&e.peer.Port))[:] }

// read returns the sender of a message that has come in e.
func (e *envelope) read(m *message) (peer Peer) {
	addr := netip.AddrFrom4(e.peer4().Addr)
	if e.peer.Family == unix.AF_INET6 {
		addr, peer.scope = netip.AddrFrom16(e.peer.Addr).Unmap(), e.peer.Scope_id
	}
	peer.Addr = netip.AddrPortFrom(addr, binary.BigEndian.Uint16(e.port()))
	switch c := &e.control; {
	case m.Controllen == 0:
	case c.Level == unix.IPPROTO_IP && c.Type == unix.IP_PKTINFO:
		peer.asked = netip.AddrFrom4([4]byte(c.info[4:]))
	case c.Level == unix.IPPROTO_IPV6 && c.Type == unix.IPV6_PKTINFO:
		peer.asked = netip.AddrFrom16([16]byte(c.info[:]))
	}
	return peer
}

// address fills in the peer, for a socket of the family.
func (e *envelope) address(family uint16, to Peer) {
	e.peer.Family = family
	binary.BigEndian.PutUint16(e.port(), to.Addr.Port())
	if family == unix.AF_INET {
		e.peer4().Addr = to.Addr.Addr().As4()
	} else {
		e.peer.Addr, e.peer.Scope_id = to.Addr.Addr().As16(), to.scope
	}
}

// reply returns a message to e's peer, from source if that is valid. It names
// no interface: the way back may be another than the way in.
func (e *envelope) reply(data []byte, source netip.Addr) message {
	m, c := e.wrap(data, source.IsValid()), &e.control
	size := unix.SizeofInet6Pktinfo
	switch clear(c.info[:]); {
	case source.Is4():
		c.Level, c.Type, size = unix.IPPROTO_IP, unix.IP_PKTINFO, unix.SizeofInet4Pktinfo
		*(*[4]byte)(c.info[4:]) = source.As4()
	case source.Is6():
		c.Level, c.Type = unix.IPPROTO_IPV6, unix.IPV6_PKTINFO
		*(*[16]byte)(c.info[:]) = source.As16()
	default:
		return m
	}
	c.SetLen(unix.CmsgLen(size))
	m.SetControllen(unix.CmsgSpace(size))
	return m
}
