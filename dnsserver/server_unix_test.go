//go:build unix

package dnsserver

import (
	"fmt"
	"io"
	"net"
	"syscall"
	"testing"
)

// inherit returns a descriptor of the socket that nothing in the process owns,
// as one from systemd. Caddy keeps it for good.
func inherit(t *testing.T, socket io.Closer, err error) (fd int) {
	t.Helper()
	must(t, err)
	raw, err := socket.(syscall.Conn).SyscallConn()
	must(t, err)
	must(t, raw.Control(func(own uintptr) { fd, err = syscall.Dup(int(own)) }))
	must(t, err)
	must(t, socket.Close())
	return fd
}

func TestServesInheritedSockets(t *testing.T) {
	address := "127.0.0.1" + freePort(t)
	conn, err := net.ListenPacket("udp", address)
	udp := fmt.Sprint("fdgram/", inherit(t, conn, err))
	listener, err := net.Listen("tcp", address)
	tcp := fmt.Sprint("fd/", inherit(t, listener, err))
	for _, who := range []string{"first", "second"} {
		s := start(t, whoIs(t, who), udp, tcp)
		wantWho(t, address, who)
		must(t, s.Stop())
	}
}
