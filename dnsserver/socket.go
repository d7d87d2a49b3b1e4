package dnsserver

import (
	"context"
	"fmt"
	"net"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/caddyserver/caddy/v2"

	"github.com/caddynamedrop/caddy-namedrop/internal/bind"
)

var (
	// pool holds a *socket for each endpoint in use.
	pool = caddy.NewUsagePool()
	// poolMu makes each Start and Stop one step. Queries never take it.
	poolMu sync.Mutex
)

// A loop serves the queries that reach one socket.
type loop interface {
	// start begins to serve, asking current for the Server at each query.
	start(current func() *Server)
	// close closes the socket, and waits for what start began, if anything.
	close() error
}

// A socket is a bound endpoint with the Servers that use it.
type socket struct {
	endpoint endpoint
	loop     loop
	servers  []*Server // oldest first; guarded by poolMu
	// current is the oldest Server. The last to leave stays, for the queries
	// that are still under way.
	current atomic.Pointer[Server]
}

// acquire returns the socket for e, bound if need be. The caller must leave it.
func acquire(ctx context.Context, e endpoint) (*socket, error) {
	overlapsOurs := false
	pool.Range(func(key, _ any) bool {
		overlapsOurs = e.overlaps(key.(endpoint))
		return !overlapsOurs
	})
	value, _, err := pool.LoadOrNew(e, func() (caddy.Destructor, error) {
		bound, err := bind.Listen(ctx, e.address(), overlapsOurs)
		if err != nil {
			return nil, err
		}
		l, err := newLoop(bound)
		return &socket{endpoint: e, loop: l}, err
	})
	if err != nil {
		return nil, listenError(e, err)
	}
	return value.(*socket), nil
}

func listenError(e endpoint, err error) error {
	return fmt.Errorf("listening for DNS on %s: %w", e, bind.Explain(e.address(), err))
}

func newLoop(bound any) (loop, error) {
	switch bound := bound.(type) {
	case net.PacketConn:
		return newUDPLoop(bound)
	case net.Listener:
		return newTCPLoop(bound), nil
	}
	return nil, fmt.Errorf("got a %T: expected a UDP or TCP socket", bound)
}

// join puts s in line to answer on the socket.
func (sock *socket) join(s *Server) {
	sock.servers = append(sock.servers, s)
	if sock.current.CompareAndSwap(nil, s) {
		sock.loop.start(sock.current.Load)
	}
}

// leave undoes acquire, and join if that followed.
func (sock *socket) leave(s *Server) error {
	sock.servers = slices.DeleteFunc(sock.servers, func(other *Server) bool { return other == s })
	if len(sock.servers) > 0 {
		sock.current.Store(sock.servers[0])
	}
	_, err := pool.Delete(sock.endpoint)
	return err
}

// Destruct implements caddy.Destructor.
func (sock *socket) Destruct() error {
	if err := sock.loop.close(); err != nil {
		return fmt.Errorf("closing %s: %w", sock.endpoint, err)
	}
	return nil
}
