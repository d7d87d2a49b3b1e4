// Package epp lets name service providers move delegated names by EPP over TLS
// (RFC 5730, 5731 and 5734). It is not a full registry; docs/delegation.md has
// its commands.
//
// Of this project it may import internal/authority and the types that it uses,
// internal/bind and internal/observe.
package epp

import (
	"context"
	"crypto/tls"
	"errors"
	"sync"
	"time"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
)

const (
	commandTimeout = 30 * time.Second
	// stopGrace is how long the commands under way can hold up a reload.
	stopGrace = 5 * time.Second
)

// Options configures a Server. All are required.
type Options struct {
	// Listen holds TCP addresses with one port each.
	Listen    []caddy.NetworkAddress
	TLS       *tls.Config
	Authority *authority.Authority
	Log       *zap.Logger
}

// A Server is one config's use of its listeners. The Servers of a process share
// a listener for each address, together with its sessions. The oldest of them
// answers, because a newer config may yet fail to start.
type Server struct {
	opts      Options
	listeners []*listener

	// ctx and commands cover the commands under way.
	ctx      context.Context
	cancel   context.CancelFunc
	commands sync.WaitGroup
}

// Start answers on all of the addresses, or on none if it returns an error.
// ctx covers only the start: the Server runs until Stop.
func Start(ctx context.Context, opts Options) (*Server, error) {
	s := &Server{opts: opts}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	for _, address := range opts.Listen {
		l, err := acquire(ctx, address)
		if err != nil {
			return nil, errors.Join(err, s.Stop())
		}
		s.listeners = append(s.listeners, l)
	}
	for _, l := range s.listeners {
		l.join(s)
	}
	opts.Log.Info("serving EPP", zap.Stringers("addresses", opts.Listen))
	return s, nil
}

// Stop hands each listener to the next Server that uses it, or else closes it
// with its sessions. After it, the Authority is not called. Calling it again
// does nothing.
func (s *Server) Stop() (err error) {
	for _, l := range s.listeners {
		err = errors.Join(err, l.leave(s))
	}
	s.listeners = nil
	defer s.cancel()
	defer time.AfterFunc(stopGrace, s.cancel).Stop()
	s.commands.Wait()
	return err
}

func (s *Server) answer(in *session, frame []byte) reply {
	ctx, cancel := context.WithTimeout(s.ctx, commandTimeout)
	defer cancel()
	x := exchange{session: in, authority: s.opts.Authority, log: s.opts.Log}
	return x.answer(ctx, frame)
}
