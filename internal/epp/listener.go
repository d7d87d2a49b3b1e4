package epp

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/bind"
	"github.com/caddynamedrop/caddy-namedrop/internal/observe"
)

// Bounds on the connections of one listener.
const (
	maxConnections        = 512
	maxNetworkConnections = 16
)

// pool holds a *listener for each address in use.
var pool = caddy.NewUsagePool()

// A listener is a bound address with the Servers that use it.
type listener struct {
	address caddy.NetworkAddress
	socket  net.Listener
	ctx     context.Context // ends with the socket
	cancel  context.CancelFunc
	started sync.Once

	mu       sync.Mutex
	servers  []*Server // oldest first
	total    int
	networks map[netip.Prefix]int
}

// acquire returns the listener for an address, bound if need be. The caller must leave it.
func acquire(ctx context.Context, address caddy.NetworkAddress) (*listener, error) {
	portIsOurs := false
	pool.Range(func(key, _ any) bool {
		portIsOurs = key.(caddy.NetworkAddress).StartPort == address.StartPort
		return !portIsOurs
	})
	value, _, err := pool.LoadOrNew(address, func() (caddy.Destructor, error) {
		socket, err := bind.Listen(ctx, address, portIsOurs)
		if err != nil {
			return nil, err
		}
		return newListener(address, socket.(net.Listener)), nil
	})
	if err != nil {
		return nil, fmt.Errorf("listening for EPP on %s: %w", address, bind.Explain(address, err))
	}
	return value.(*listener), nil
}

func newListener(address caddy.NetworkAddress, socket net.Listener) *listener {
	l := &listener{address: address, socket: socket, networks: map[netip.Prefix]int{}}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	return l
}

// join puts s in line to answer.
func (l *listener) join(s *Server) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.servers = append(l.servers, s)
	l.started.Do(func() { go l.accept() })
}

// leave undoes acquire, and join if that followed.
func (l *listener) leave(s *Server) error {
	l.mu.Lock()
	l.servers = slices.DeleteFunc(l.servers, func(other *Server) bool { return other == s })
	l.mu.Unlock()
	_, err := pool.Delete(l.address)
	return err
}

// Destruct implements caddy.Destructor.
func (l *listener) Destruct() error {
	l.cancel()
	return l.socket.Close()
}

// use calls f with the Server that answers, whose Stop waits for f. It reports
// whether there was one.
func (l *listener) use(f func(*Server)) bool {
	l.mu.Lock()
	if len(l.servers) == 0 {
		l.mu.Unlock()
		return false
	}
	s := l.servers[0]
	s.commands.Add(1)
	l.mu.Unlock()
	defer s.commands.Done()
	f(s)
	return true
}

func (l *listener) accept() {
	for l.ctx.Err() == nil {
		conn, err := l.socket.Accept()
		if err != nil {
			l.use(func(s *Server) { s.opts.Log.Error("accepting a connection", zap.Error(err)) })
			time.Sleep(time.Second) // A lack of file descriptors lasts.
			continue
		}
		remote, _ := netip.ParseAddrPort(conn.RemoteAddr().String())
		from := remote.Addr().Unmap()
		release, ok := l.admit(from)
		if !ok {
			// A result code would take a handshake, which is the cost to be bounded.
			observe.Refused(authority.RateLimited)
			conn.Close()
			continue
		}
		go func() {
			defer release()
			l.serve(conn, from)
		}()
	}
}

// admit counts a connection, unless it is one too many. An IPv6 address counts as its /64.
func (l *listener) admit(from netip.Addr) (release func(), ok bool) {
	network, _ := from.Prefix(min(from.BitLen(), 64))
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.total == maxConnections || l.networks[network] == maxNetworkConnections {
		return nil, false
	}
	l.total++
	l.networks[network]++
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.total--
		if l.networks[network]--; l.networks[network] == 0 {
			delete(l.networks, network)
		}
	}, true
}
