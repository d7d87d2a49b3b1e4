package datagram

import (
	"errors"
	"net"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// turn is the longest that a worker keeps other goroutines from its processor.
	turn = time.Millisecond
	// busyGap is the time between requests below which the next is worth
	// lingering for. A socket with less traffic never holds an idle processor.
	busyGap = 250 * time.Microsecond
)

var open opener = openBatched

// A batchedSocket moves many datagrams in a system call. One worker leads, and
// calls on the others only while it falls behind: waking a thread costs more
// than answering a request.
type batchedSocket struct {
	fd       int
	family   uint16
	wildcard bool
	poller   *poller
	behind   chan struct{}
	done     chan struct{}
	workers  sync.WaitGroup

	closed atomic.Bool
	// sending keeps Close from freeing the descriptor's number under a Send.
	sending sync.RWMutex
}

// openBatched keeps a copy of the descriptor and closes the original, which is
// the only way to take a socket out of Go's poller.
func openBatched(udp *net.UDPConn, wrapper net.PacketConn) (Socket, error) {
	s := &batchedSocket{wildcard: isWildcard(udp), behind: make(chan struct{}), done: make(chan struct{})}
	var err error
	s.fd, err = duplicate(udp)
	if closeErr := wrapper.Close(); err != nil {
		return nil, errors.Join(err, closeErr)
	}
	family, err := unix.GetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_DOMAIN)
	if s.family = uint16(family); err == nil {
		s.poller, err = newPoller(s.fd)
	}
	if err != nil {
		return nil, errors.Join(err, unix.Close(s.fd))
	}
	if family == unix.AF_INET6 {
		// IPV6_PKTINFO covers both families, and an envelope has room for one message.
		_ = unix.SetsockoptInt(s.fd, unix.IPPROTO_IP, unix.IP_PKTINFO, 0)
	}
	return s, nil
}

func duplicate(udp *net.UDPConn) (fd int, err error) {
	raw, err := udp.SyscallConn()
	if err != nil {
		return 0, err
	}
	if closed := raw.Control(func(own uintptr) { fd, err = unix.FcntlInt(own, unix.F_DUPFD_CLOEXEC, 0) }); closed != nil {
		return 0, closed
	}
	return fd, os.NewSyscallError("fcntl", err)
}

func (s *batchedSocket) Serve(service Service) {
	s.workers.Go(func() { s.lead(&worker{socket: s, service: service}) })
	for range runtime.GOMAXPROCS(0) - 1 {
		s.workers.Go(func() { s.assist(&worker{socket: s, service: service}) })
	}
}

func (s *batchedSocket) lead(w *worker) {
	for {
		parked := time.Now()
		if err := s.poller.park(); s.closed.Load() {
			return
		} else if err != nil {
			w.service.ReadFailed(err)
		}
		w.takeTurn(time.Since(parked) < busyGap)
	}
}

func (s *batchedSocket) assist(w *worker) {
	for {
		select {
		case <-s.behind:
			for w.takeTurn(false) && !s.closed.Load() {
				runtime.Gosched()
			}
		case <-s.done:
			return
		}
	}
}

func (s *batchedSocket) callHelp() {
	select {
	case s.behind <- struct{}{}:
	default:
	}
}

// A worker takes its memory when it is first needed, which for most is never.
type worker struct {
	socket  *batchedSocket
	service Service
	batch   *batch
	handle  Handler
}

// takeTurn answers until the socket is idle or the turn is over. If a backlog
// remains, it calls one more worker and returns true.
func (w *worker) takeTurn(linger bool) (behind bool) {
	for began := time.Now(); ; {
		full := w.serveBatch()
		if time.Since(began) > turn {
			if full {
				w.socket.callHelp()
			}
			return full
		}
		if !full && (!linger || !w.socket.poller.linger(turn)) {
			return false
		}
	}
}

// serveBatch answers what is waiting, and reports whether there may be more.
func (w *worker) serveBatch() (full bool) {
	if w.batch == nil {
		w.batch, w.handle = newBatch(w.socket.wildcard), w.service.NewHandler()
	}
	n, err := w.batch.receive(w.socket.fd)
	if err != nil {
		w.service.ReadFailed(err)
	}
	w.batch.answer(w.socket.fd, n, w.handle, w.service)
	return n == batchSize
}

func (s *batchedSocket) Send(reply []byte, to Peer) error {
	s.sending.RLock()
	defer s.sending.RUnlock()
	if s.closed.Load() {
		return net.ErrClosed
	}
	e := new(envelope)
	e.address(s.family, to)
	if _, errno := transfer(unix.SYS_SENDMMSG, s.fd, []message{e.reply(reply, to.asked)}); errno != 0 {
		return os.NewSyscallError("sendmmsg", errno)
	}
	return nil
}

func (s *batchedSocket) Close() error {
	s.sending.Lock()
	wasClosed := s.closed.Swap(true)
	s.sending.Unlock()
	if wasClosed {
		return net.ErrClosed
	}
	close(s.done)
	err := s.poller.close()
	s.workers.Wait()
	return errors.Join(err, unix.Close(s.fd))
}
