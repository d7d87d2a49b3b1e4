package certs

import (
	"context"
	"fmt"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyevents"

	"github.com/caddynamedrop/caddy-namedrop/internal/service"
)

// A binding leads to the namedrop app of a module's own config. The app may not
// have started yet; its calls wait for that.
type binding struct {
	config context.Context
	own    *service.Service
}

func bind(ctx caddy.Context) (binding, error) {
	own, err := service.Of(ctx)
	return binding{ctx, own}, err
}

// service returns the config's app, or its successor: an order that a reload
// has cut short still cleans up through the old config's provider.
func (b binding) service() *service.Service {
	if b.config.Err() != nil {
		if active, err := service.Of(caddy.ActiveContext()); err == nil {
			return active
		}
	}
	return b.own
}

// holdOrders makes the config's certificate orders wait until the app answers
// DNS. certmagic looks the zone up before it calls a provider, and after a
// failure would not try again for a minute.
func (b binding) holdOrders(ctx caddy.Context) error {
	events, err := ctx.App("events")
	if err != nil {
		return fmt.Errorf("getting the events app: %w", err)
	}
	return events.(*caddyevents.App).On("cert_obtaining", b)
}

// Handle implements caddyevents.Handler.
func (b binding) Handle(ctx context.Context, _ caddy.Event) error {
	select {
	case <-b.own.Listening:
	case <-b.config.Done():
	case <-ctx.Done():
	}
	return nil
}
