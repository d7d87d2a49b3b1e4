package datagram

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// patience is how long a test waits for a reply before it fails.
const patience = 10 * time.Second

type service struct {
	t      *testing.T
	handle Handler
	lost   atomic.Int32
}

func (s *service) NewHandler() Handler  { return s.handle }
func (s *service) ReadFailed(err error) { s.t.Error(err) }
func (s *service) SendFailed(error)     { s.lost.Add(1) }

func echo(request []byte, _ Peer) []byte { return request }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eachKind runs a test with this system's own kind of socket, and the portable one.
func eachKind(t *testing.T, test func(*testing.T, opener)) {
	t.Run("native", func(t *testing.T) { test(t, open) })
	t.Run("portable", func(t *testing.T) { test(t, openPortable) })
}

func listen(t *testing.T, kind opener, network, host string) (_ Socket, port string) {
	t.Helper()
	conn, err := net.ListenPacket(network, host+":0")
	must(t, err)
	port = fmt.Sprint(":", conn.LocalAddr().(*net.UDPAddr).Port)
	socket, err := openWith(kind, conn)
	must(t, err)
	t.Cleanup(func() { _ = socket.Close() })
	return socket, port
}

// dial connects, so a reply from any other address is not seen.
func dial(t *testing.T, address string) net.Conn {
	t.Helper()
	conn, err := net.Dial("udp", address)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(patience)))
	return conn
}

func write(t *testing.T, conn net.Conn, text string) {
	t.Helper()
	_, err := conn.Write([]byte(text))
	must(t, err)
}

func read(t *testing.T, conn net.Conn) string {
	t.Helper()
	reply := make([]byte, 2*maxRequest)
	n, err := conn.Read(reply)
	must(t, err)
	return string(reply[:n])
}

func TestReplyLeavesFromTheAddressAsked(t *testing.T) {
	for _, c := range []struct{ network, bound, asked string }{
		{"udp", "127.0.0.1", "127.0.0.1"},
		{"udp", "[::1]", "[::1]"},
		{"udp", "", "127.0.0.2"},
		{"udp", "", "[::1]"},
		{"udp4", "", "127.0.0.2"},
		{"udp6", "", "[::1]"},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			probe, err := net.ListenPacket("udp", c.asked+":0")
			if err != nil {
				t.Skip("this machine lacks the address: ", err)
			}
			must(t, probe.Close())
			eachKind(t, func(t *testing.T, kind opener) {
				socket, port := listen(t, kind, c.network, c.bound)
				peers := make(chan Peer, 1)
				socket.Serve(&service{t: t, handle: func(request []byte, from Peer) []byte {
					peers <- from
					return request
				}})
				conn := dial(t, c.asked+port)
				for range 2 {
					write(t, conn, "now")
					now, peer := read(t, conn), <-peers
					must(t, socket.Send([]byte("later"), peer))
					if later := read(t, conn); now != "now" || later != "later" || peer.Addr != netip.MustParseAddrPort(conn.LocalAddr().String()) {
						t.Errorf("%s is seen as %s, and got %q and %q", conn.LocalAddr(), peer.Addr, now, later)
					}
				}
			})
		})
	}
}

func TestBacklogIsAnsweredAroundDroppedAndFailedReplies(t *testing.T) {
	eachKind(t, func(t *testing.T, kind opener) {
		socket, port := listen(t, kind, "udp", "127.0.0.1")
		conns := make([]net.Conn, 50)
		for i := range conns {
			conns[i] = dial(t, "127.0.0.1"+port)
			for _, request := range []string{"drop", "fail", fmt.Sprint(i)} {
				write(t, conns[i], request)
			}
		}
		s := &service{t: t, handle: func(request []byte, _ Peer) []byte {
			switch string(request) {
			case "drop":
				// Slow enough that other workers are called.
				time.Sleep(200 * time.Microsecond)
				return nil
			case "fail":
				return make([]byte, 1<<16)
			}
			return request
		}}
		socket.Serve(s)
		for i, conn := range conns {
			if got := read(t, conn); got != fmt.Sprint(i) {
				t.Errorf("asker %d got %q", i, got)
			}
		}
		must(t, socket.Close())
		if lost := int(s.lost.Load()); lost != len(conns) {
			t.Errorf("%d replies are reported lost, want %d", lost, len(conns))
		}
	})
}

func TestLongRequestIsCut(t *testing.T) {
	eachKind(t, func(t *testing.T, kind opener) {
		socket, port := listen(t, kind, "udp", "127.0.0.1")
		socket.Serve(&service{t: t, handle: echo})
		conn := dial(t, "127.0.0.1"+port)
		write(t, conn, strings.Repeat("x", maxRequest+100))
		if got := len(read(t, conn)); got != maxRequest {
			t.Errorf("got %d bytes", got)
		}
	})
}

func TestCloseFreesTheAddressEvenUnderLoad(t *testing.T) {
	eachKind(t, func(t *testing.T, kind opener) {
		for _, serving := range []bool{false, true} {
			socket, port := listen(t, kind, "udp", "127.0.0.1")
			conn := dial(t, "127.0.0.1"+port)
			if serving {
				// Each request brings on another, so the socket is never idle.
				socket.Serve(&service{t: t, handle: func(request []byte, _ Peer) []byte {
					_, _ = conn.Write(request)
					return request
				}})
				for range 100 {
					write(t, conn, "again")
				}
				read(t, conn)
			}
			must(t, socket.Close())
			if err := socket.Send([]byte("late"), Peer{Addr: conn.LocalAddr().(*net.UDPAddr).AddrPort()}); !errors.Is(err, net.ErrClosed) {
				t.Errorf("sending on a closed socket: %v", err)
			}
			again, err := net.ListenPacket("udp", "127.0.0.1"+port)
			must(t, err)
			must(t, again.Close())
		}
	})
}

// AllocsPerRun leaves one processor, so this also fails if a worker keeps it.
func TestRequestAllocatesNothing(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has a loop that is free of allocation")
	}
	for _, host := range []string{"127.0.0.1", ""} {
		socket, port := listen(t, open, "udp", host)
		socket.Serve(&service{t: t, handle: echo})
		conn, request, reply := dial(t, "127.0.0.1"+port), []byte("ping"), make([]byte, 4)
		allocs := testing.AllocsPerRun(100, func() {
			_, sendErr := conn.Write(request)
			if _, err := conn.Read(reply); sendErr != nil || err != nil || !bytes.Equal(reply, request) {
				t.Fatal(sendErr, err, reply)
			}
		})
		if allocs != 0 {
			t.Errorf("on %q a request takes %v allocations", host, allocs)
		}
	}
}
