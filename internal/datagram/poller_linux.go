package datagram

import (
	"errors"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A poller waits for a socket to be readable, for one goroutine.
//
// Go's own poller would watch the socket all the time, and wake an idle thread
// for each datagram that comes or goes. So it gets to see only an epoll
// instance of ours, in which the socket is armed just while the goroutine parks.
type poller struct {
	socket int
	epoll  *os.File
	raw    syscall.RawConn
	// step is p.advance, kept so that parking does not allocate.
	step  func(epoll uintptr) bool
	armed bool
	err   error
}

func newPoller(socket int) (*poller, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	// Go polls only a file that does not block.
	err = errors.Join(unix.SetNonblock(epoll, true),
		unix.EpollCtl(epoll, unix.EPOLL_CTL_ADD, socket, &unix.EpollEvent{Events: unix.EPOLLONESHOT}))
	p := &poller{socket: socket, epoll: os.NewFile(uintptr(epoll), "epoll")}
	if p.step = p.advance; err == nil {
		p.raw, err = p.epoll.SyscallConn()
	}
	if err != nil {
		return nil, errors.Join(err, p.close())
	}
	return p, nil
}

// park gives up the processor until the socket is readable. Even if it already
// is, the goroutines that are runnable or have input of their own get to run.
func (p *poller) park() error {
	p.armed, p.err = false, nil
	if err := p.raw.Read(p.step); err != nil {
		return err
	}
	return os.NewSyscallError("epoll_ctl", p.err)
}

// advance arms the socket, and when called again takes the event, which disarms it.
func (p *poller) advance(epoll uintptr) (done bool) {
	event := unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLONESHOT}
	if !p.armed {
		p.armed, p.err = true, unix.EpollCtl(int(epoll), unix.EPOLL_CTL_MOD, p.socket, &event)
		return p.err != nil
	}
	_, _, _ = unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, epoll, uintptr(unsafe.Pointer(&event)), 1, 0, 0, 0)
	return true
}

// linger reports whether the socket becomes readable in time. It keeps the
// processor, which spares the scheduler's work. The signal with which the
// runtime preempts a goroutine ends it, so it holds up no garbage collection.
func (p *poller) linger(limit time.Duration) bool {
	fd, timeout := unix.PollFd{Fd: int32(p.socket), Events: unix.POLLIN}, unix.NsecToTimespec(int64(limit))
	n, _, errno := unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&fd)), 1, uintptr(unsafe.Pointer(&timeout)), 0, 0, 0)
	return errno == 0 && n > 0
}

// close makes park return an error, now and from now on.
func (p *poller) close() error { return p.epoll.Close() }
