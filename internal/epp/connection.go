package epp

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"go.uber.org/zap"
)

const (
	// loginTimeout runs from the start of a connection, and no frame renews it.
	loginTimeout = time.Minute
	idleTimeout  = 10 * time.Minute
	writeTimeout = 30 * time.Second
)

type connection struct {
	net.Conn
	listener *listener
	session  session
	// answering keeps the connection open for the reply to a command under way.
	answering sync.Mutex
}

// serve runs a connection to its end.
func (l *listener) serve(raw net.Conn, from netip.Addr) {
	defer raw.Close()
	defer l.survive()
	var config *tls.Config
	if !l.use(func(s *Server) { config = s.opts.TLS }) {
		return
	}
	secure := tls.Server(raw, config)
	defer secure.Close()
	c := &connection{Conn: secure, listener: l, session: session{from: from}}
	defer context.AfterFunc(l.ctx, c.hangUp)()
	if err := errors.Join(c.SetDeadline(time.Now().Add(loginTimeout)), secure.HandshakeContext(l.ctx)); err != nil {
		l.use(func(s *Server) { s.opts.Log.Debug("TLS handshake", zap.Stringer("client", from), zap.Error(err)) })
		return
	}
	c.converse()
}

// survive keeps a fault in one session from ending the process, as net/http does.
func (l *listener) survive() {
	if fault := recover(); fault != nil {
		l.use(func(s *Server) { s.opts.Log.Error("panic in a session", zap.Any("panic", fault), zap.Stack("stack")) })
	}
}

func (c *connection) hangUp() {
	c.answering.Lock()
	defer c.answering.Unlock()
	c.Close()
}

func (c *connection) converse() {
	for open := c.send(greet()); open; {
		if c.session.login != nil && c.SetReadDeadline(time.Now().Add(idleTimeout)) != nil {
			return
		}
		frame, err := readFrame(c)
		if f, ok := errors.AsType[*failure](err); ok {
			c.send(f.reply(""))
		}
		open = err == nil && c.answer(frame)
	}
}

// answer reports whether the connection stays open.
func (c *connection) answer(frame []byte) bool {
	c.answering.Lock()
	defer c.answering.Unlock()
	var r reply
	return c.listener.use(func(s *Server) { r = s.answer(&c.session, frame) }) && c.send(r)
}

// send reports whether the connection stays open.
func (c *connection) send(r reply) bool {
	payload, err := r.encode()
	return err == nil && c.SetWriteDeadline(time.Now().Add(writeTimeout)) == nil && writeFrame(c, payload) == nil && !r.closes()
}
