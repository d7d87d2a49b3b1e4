package dnsserver

import (
	"encoding/binary"
	"errors"
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"
)

func frame(t *testing.T, m *dns.Msg) []byte {
	t.Helper()
	packet := pack(t, m)
	return append(binary.BigEndian.AppendUint16(nil, uint16(len(packet))), packet...)
}

func wantClosed(t *testing.T, conn *dns.Conn) {
	t.Helper()
	if _, err := conn.Conn.Read(make([]byte, 1)); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("the connection is still open: a read gave the error %v", err)
	}
}

func TestPipelinedQueriesAreAllAnsweredHoweverTheyAreSplit(t *testing.T) {
	const queries = 50
	address := serve(t, sampleZone)
	var stream []byte
	for id := range uint16(queries) {
		m := question("shop", dns.TypeA)
		m.Id = id
		stream = append(stream, frame(t, m)...)
	}
	for _, piece := range []int{1, 7, len(stream)} {
		conn := dial(t, "tcp", address)
		for at := 0; at < len(stream); at += piece {
			_, err := conn.Conn.Write(stream[at:min(at+piece, len(stream))])
			must(t, err)
		}
		must(t, conn.Conn.(*net.TCPConn).CloseWrite())
		for id := range uint16(queries) {
			reply, err := conn.ReadMsg()
			if err != nil || reply.Id != id || summary(reply) != shopAnswer {
				t.Fatalf("in pieces of %d, reply %d is %v, %v", piece, id, reply, err)
			}
		}
	}
}

// A pipeListener connects in memory, where synctest's clock governs deadlines.
type pipeListener struct {
	net.Listener
	incoming chan net.Conn
}

func (l pipeListener) Accept() (net.Conn, error) {
	if conn, ok := <-l.incoming; !ok {
		return nil, net.ErrClosed
	} else if conn != nil {
		return conn, nil
	}
	return nil, errors.New("too many open files")
}

func (l pipeListener) Close() error {
	close(l.incoming)
	return nil
}

func (l pipeListener) dial() *dns.Conn {
	client, server := net.Pipe()
	l.incoming <- server
	return &dns.Conn{Conn: client}
}

func withPipes(t *testing.T, test func(*testing.T, pipeListener)) {
	synctest.Test(t, func(t *testing.T) {
		listener := pipeListener{incoming: make(chan net.Conn)}
		s := newServer(Options{Source: serving(t, sampleZone)})
		l := newTCPLoop(listener)
		l.start(func() *Server { return s })
		defer func() { must(t, l.close()) }()
		test(t, listener)
	})
}

func TestIdleTimeRunsFromTheLastQuery(t *testing.T) {
	withPipes(t, func(t *testing.T, l pipeListener) {
		conn := l.dial()
		for range 3 {
			time.Sleep(tcpTimeout - time.Second)
			ask(t, conn, question("shop", dns.TypeA))
		}
		since := time.Now()
		if wantClosed(t, conn); time.Since(since) != tcpTimeout {
			t.Errorf("closed after %v, want %v", time.Since(since), tcpTimeout)
		}
	})
}

func TestTricklingDoesNotKeepAConnectionOpen(t *testing.T) {
	withPipes(t, func(t *testing.T, l pipeListener) {
		conn := l.dial()
		for _, b := range frame(t, question("shop", dns.TypeA))[:3] {
			_, err := conn.Conn.Write([]byte{b})
			must(t, err)
			time.Sleep(tcpTimeout / 4)
		}
		must(t, conn.SetDeadline(time.Now().Add(tcpTimeout/4+time.Second)))
		wantClosed(t, conn)
	})
}

func TestClientThatTakesNoReplyIsDropped(t *testing.T) {
	withPipes(t, func(t *testing.T, l pipeListener) {
		conn := l.dial()
		must(t, conn.WriteMsg(question("shop", dns.TypeA)))
		time.Sleep(tcpTimeout + time.Second)
		wantClosed(t, conn)
	})
}

func TestLongestIdleConnectionMakesRoomAtTheLimit(t *testing.T) {
	withPipes(t, func(t *testing.T, l pipeListener) {
		conns := make([]*dns.Conn, maxConnections)
		for i := range conns {
			conns[i] = l.dial()
		}
		ask(t, conns[0], question("shop", dns.TypeA))
		ask(t, l.dial(), question("shop", dns.TypeA))
		wantClosed(t, conns[1])
		ask(t, conns[0], question("shop", dns.TypeA))
		ask(t, conns[2], question("shop", dns.TypeA))
	})
}

func TestAcceptingGoesOnAfterAnError(t *testing.T) {
	withPipes(t, func(t *testing.T, l pipeListener) {
		l.incoming <- nil
		if got := summary(ask(t, l.dial(), question("shop", dns.TypeA))); got != shopAnswer {
			t.Errorf("got %s", got)
		}
	})
}
