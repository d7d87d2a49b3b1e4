// Package dnsserver listens for DNS queries over UDP and TCP, and answers them
// from a zone.View. It serves this module, and is not an API for other programs.
//
// Of this module it may import internal/zone, which has the look-up rules,
// and internal/access, internal/bind, internal/cookie, internal/datagram,
// internal/dnssec, internal/rrl, internal/transfer and internal/tsig.
package dnsserver

import (
	"context"
	"errors"
	"time"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"
	"golang.org/x/time/rate"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/cookie"
	"github.com/caddynamedrop/caddy-namedrop/internal/transfer"
	"github.com/caddynamedrop/caddy-namedrop/internal/tsig"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A Source gives what is served. View is called for each query, from many
// goroutines, and must not block. A query under way on a socket that passes to
// another Server may still call it just after Stop.
type Source interface{ View() zone.View }

// Outside gives the addresses of ALIAS targets that are not in the zones.
type Outside interface {
	zone.Outside
	// Await fetches an answer that is pending, and returns once Addresses has
	// the best that is to be had, or ctx ends.
	Await(ctx context.Context, q zone.Question) zone.Addresses
}

// Options configures a Server.
type Options struct {
	// Listen holds the addresses to answer on. Each means UDP and TCP, unless
	// its network is udp*, tcp*, fd or fdgram.
	Listen []caddy.NetworkAddress
	// Source gives the zones. It is required.
	Source Source
	// Outside may be nil. Then an ALIAS that leads out of the zones gets SERVFAIL.
	Outside Outside
	// CookieSecret keys the server cookies. If it is zero, a random one does.
	CookieSecret cookie.Secret
	// ResponseRate bounds the UDP replies of one kind to one network.
	ResponseRate access.Rate
	// Primary answers AXFR and IXFR, and has their TSIG keys.
	Primary transfer.Primary
	// Updater may be nil. Then an update gets NOTIMP.
	Updater Updater
	// Log may be nil.
	Log *zap.Logger
}

// A Server is one config's use of its sockets. The Servers of a process share
// a socket for each address, so a reload neither rebinds it nor drops a query.
// The oldest of them answers, because a newer config may yet fail to start.
type Server struct {
	source  Source
	outside Outside
	log     *zap.Logger
	// faults keeps an error that every packet repeats from flooding the log.
	faults rate.Sometimes

	cookies cookie.Secret
	limit   *responseLimit // nil for none

	primary transfer.Primary
	updater Updater
	keys    tsig.Keyring

	sockets []*socket // guarded by poolMu
}

// Start answers on all of the addresses, or on none if it returns an error.
// ctx covers only the start: the Server runs until Stop.
func Start(ctx context.Context, opts Options) (*Server, error) {
	if opts.Source == nil {
		return nil, errors.New("the DNS server has no source of zones")
	}
	endpoints, err := resolveAll(opts.Listen)
	if err != nil {
		return nil, err
	}
	s := newServer(opts)
	poolMu.Lock()
	defer poolMu.Unlock()
	for _, e := range endpoints {
		sock, err := acquire(ctx, e)
		if err != nil {
			return nil, errors.Join(err, s.release())
		}
		s.sockets = append(s.sockets, sock)
	}
	for _, sock := range s.sockets {
		sock.join(s)
	}
	s.log.Info("serving DNS", zap.Stringers("addresses", endpoints))
	return s, nil
}

func newServer(opts Options) *Server {
	if opts.Log == nil {
		opts.Log = zap.NewNop()
	}
	if opts.CookieSecret == (cookie.Secret{}) {
		opts.CookieSecret = cookie.NewSecret()
	}
	return &Server{
		source: opts.Source, outside: opts.Outside, log: opts.Log, faults: rate.Sometimes{Interval: time.Second},
		cookies: opts.CookieSecret, limit: newResponseLimit(opts.ResponseRate),
		primary: opts.Primary, updater: opts.Updater, keys: opts.keyring(),
	}
}

func (s *Server) view() zone.View {
	view := s.source.View()
	view.Outside = s.outside
	return view
}

// Stop hands each socket to the next Server that uses it, or else closes it
// with its connections. Calling it again does nothing.
func (s *Server) Stop() error {
	poolMu.Lock()
	defer poolMu.Unlock()
	return s.release()
}

func (s *Server) release() (err error) {
	for _, sock := range s.sockets {
		err = errors.Join(err, sock.leave(s))
	}
	s.sockets = nil
	return err
}

// pause logs a socket's error and waits a moment, so that a lasting one, such
// as a lack of file descriptors, does not make its loop spin.
func (s *Server) pause(action string, err error) {
	s.faults.Do(func() { s.log.Error(action, zap.Error(err)) })
	time.Sleep(5 * time.Millisecond)
}
