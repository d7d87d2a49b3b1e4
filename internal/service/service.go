// Package service is how the other Caddy modules reach the namedrop app
// without importing it.
//
// It may import internal/authority and the types that it uses, internal/resolver,
// internal/alias and internal/snippet.
package service

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/caddyserver/caddy/v2"

	"github.com/caddynamedrop/caddy-namedrop/internal/alias"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/resolver"
	"github.com/caddynamedrop/caddy-namedrop/internal/snippet"
)

// AppName is the name of the Caddy app.
const AppName = "namedrop"

// errNoApp means that the config does not have the app.
var errNoApp = errors.New("the config has no namedrop app; add the namedrop global option, with a zone")

// Service is one config's authority, and where its pages are.
type Service struct {
	*authority.Authority
	// URL is the public origin of the handlers, or nil if the config has none.
	URL *url.URL
	// DNS is where clients reach the DNS server.
	DNS snippet.Endpoint
	// Listening is closed once the app answers DNS queries.
	Listening chan struct{}
	// Resolver asks the configured resolvers.
	Resolver *resolver.Client
	// Aliases has the addresses of ALIAS targets outside the zones.
	Aliases *alias.Cache

	pagesPath *string
	templates *Templates
	redirects bool
	doors     map[Door]string
}

// Host is embedded by the app. It lets Of find the Service without the app
// exporting a way to it.
type Host struct{ service *Service }

func (h *Host) hosted() *Host { return h }

// Provide makes s the Service of the app that embeds h.
func Provide(h *Host, s *Service) { h.service = s }

// Of returns the Service of a config. It does not create an app where none is configured.
func Of(ctx caddy.Context) (*Service, error) {
	app, err := ctx.AppIfConfigured(AppName)
	if errors.Is(err, caddy.ErrNotConfigured) {
		return nil, errNoApp
	}
	if err != nil {
		return nil, fmt.Errorf("getting the namedrop app: %w", err)
	}
	found := app.(interface{ hosted() *Host }).hosted().service
	if found == nil {
		return nil, errors.New("the namedrop app is not provisioned yet")
	}
	return found, nil
}

// WithURL is Of for a handler that needs the app's public origin.
func WithURL(ctx caddy.Context, handler string) (*Service, error) {
	s, err := Of(ctx)
	if err == nil && s.URL == nil {
		return nil, fmt.Errorf("the %s handler needs its public origin; "+
			"add a line such as `url https://dns.example.com` to the namedrop global option", handler)
	}
	return s, err
}

// AwaitActive reports whether the config of s took effect. Another app may yet
// fail to start, and then nothing may have been stored on this config's word.
func (s *Service) AwaitActive(ctx context.Context) bool {
	for ticks := time.Tick(5 * time.Millisecond); ; {
		if active, _ := Of(caddy.ActiveContext()); active == s {
			return true
		}
		select {
		case <-ticks:
		case <-ctx.Done():
			return false
		}
	}
}
