package dnsserver

import (
	"bufio"
	"container/list"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"slices"
	"sync"
	"time"
)

const (
	// tcpTimeout bounds the wait for a whole query, and for its reply to be
	// taken. Trickling bytes does not extend it (RFC 7766 section 6.2.3).
	tcpTimeout = 10 * time.Second
	// maxConnections is for each socket. Past it the longest idle connection
	// is closed, so that those who hold many open cannot lock others out.
	maxConnections = 1024
)

// A tcpLoop answers each connection's queries in the order that they come, but
// for those that have to wait (RFC 7766 section 6.2.1.1).
type tcpLoop struct {
	listener net.Listener
	running  sync.WaitGroup
	room     *waitingRoom
	// transfers has a place for each one under way.
	transfers chan struct{}

	mu     sync.Mutex
	conns  list.List // of net.Conn, the longest idle first
	closed bool
}

func newTCPLoop(listener net.Listener) *tcpLoop {
	return &tcpLoop{listener: listener, room: newWaitingRoom(), transfers: make(chan struct{}, maxTransfers)}
}

func (l *tcpLoop) start(current func() *Server) {
	l.running.Go(func() {
		for {
			conn, err := l.listener.Accept()
			if errors.Is(err, net.ErrClosed) || err != nil && l.isClosed() {
				return
			}
			if err != nil {
				current().pause("accepting a DNS connection", err)
			} else if entry := l.admit(conn); entry != nil {
				l.running.Go(func() { l.serve(conn, entry, current) })
			}
		}
	})
}

func (l *tcpLoop) serve(conn net.Conn, entry *list.Element, current func() *Server) {
	defer l.drop(entry)
	// An asker may close its half and still expect the replies.
	var held sync.WaitGroup
	defer held.Wait()
	out := &frameWriter{conn: conn}
	sendHeld := func(reply []byte) {
		defer held.Done()
		out.send(reply)
	}
	r := responder{transport: overTCP, from: addrPortOf(conn.RemoteAddr()), tally: nextTally(overTCP), open: l.room.ctx}
	in := bufio.NewReaderSize(conn, 512)
	var packet []byte
	for {
		err := conn.SetReadDeadline(time.Now().Add(tcpTimeout))
		if err == nil {
			packet, err = readFrame(in, packet)
		}
		if err != nil {
			return
		}
		l.touch(entry)
		reply := r.respond(current(), packet)
		if r.stream != nil {
			r.count(reply)
			// A connection is not idle while a long transfer runs.
			if !l.transfer(current(), &r, func(message []byte) bool { l.touch(entry); return out.send(message) }) {
				return
			}
			continue
		}
		if r.isPending() {
			held.Add(1)
			if l.room.hold(&r, current, packet, sendHeld) {
				continue
			}
			held.Done()
		}
		r.count(reply)
		if !out.send(reply) {
			return
		}
	}
}

// A frameWriter lets several goroutines reply on one connection.
type frameWriter struct {
	mu   sync.Mutex
	conn net.Conn
}

// send closes the connection and returns false if the reply is not taken, or is
// nil: what deserves no reply comes from no DNS client.
func (w *frameWriter) send(reply []byte) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if reply == nil || writeFrame(w.conn, reply) != nil {
		_ = w.conn.Close()
		return false
	}
	return true
}

// readFrame reads a message that follows its length, into buf if it fits.
func readFrame(in io.Reader, buf []byte) ([]byte, error) {
	var length [2]byte
	if _, err := io.ReadFull(in, length[:]); err != nil {
		return nil, err
	}
	n := int(binary.BigEndian.Uint16(length[:]))
	buf = slices.Grow(buf[:0], n)[:n]
	_, err := io.ReadFull(in, buf)
	return buf, err
}

// writeFrame sends length and message in one call (RFC 7766 section 8).
func writeFrame(conn net.Conn, message []byte) error {
	if err := conn.SetWriteDeadline(time.Now().Add(tcpTimeout)); err != nil {
		return err
	}
	frame := net.Buffers{binary.BigEndian.AppendUint16(nil, uint16(len(message))), message}
	_, err := frame.WriteTo(conn)
	return err
}

// admit makes room for conn and lists it. Once the loop is closed, it closes
// conn instead and returns nil.
func (l *tcpLoop) admit(conn net.Conn) *list.Element {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		_ = conn.Close()
		return nil
	}
	if l.conns.Len() >= maxConnections {
		l.dropLocked(l.conns.Front())
	}
	return l.conns.PushBack(conn)
}

func (l *tcpLoop) touch(entry *list.Element) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.conns.MoveToBack(entry)
}

func (l *tcpLoop) drop(entry *list.Element) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.dropLocked(entry)
}

func (l *tcpLoop) dropLocked(entry *list.Element) { _ = l.conns.Remove(entry).(net.Conn).Close() }

func (l *tcpLoop) isClosed() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.closed
}

func (l *tcpLoop) close() error {
	l.mu.Lock()
	l.closed = true
	for l.conns.Len() > 0 {
		l.dropLocked(l.conns.Front())
	}
	l.mu.Unlock()
	err := l.listener.Close()
	l.room.close(&l.running)
	return err
}
