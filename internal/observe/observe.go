// Package observe tells the operator what the server does: metrics in Caddy's
// registry, audit lines and Caddy events. docs/monitoring.md lists them.
//
// Counters and waiting events belong to the process, so a reload loses none.
//
// It may import dnsserver, storage, internal/authority and the types that it uses.
package observe

import (
	"fmt"
	"sync/atomic"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyevents"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/storage"
)

// An Observer reports through one config's registry, log and events app.
// It is an authority.Witness.
type Observer struct {
	ctx    caddy.Context
	log    *zap.Logger
	audit  *zap.Logger
	events *caddyevents.App
	store  atomic.Pointer[storage.Store]
}

// New registers the metrics. ctx is that of the module from which events come.
func New(ctx caddy.Context) (*Observer, error) {
	events, err := ctx.App("events")
	if err != nil {
		return nil, fmt.Errorf("getting the events app: %w", err)
	}
	log := ctx.Logger()
	o := &Observer{ctx: ctx, log: log, audit: log.Named("audit"), events: events.(*caddyevents.App)}
	if err := ctx.GetMetricsRegistry().Register(collector{o}); err != nil {
		return nil, fmt.Errorf("registering metrics: %w", err)
	}
	return o, nil
}

// Watch adds the health of store to the metrics.
func (o *Observer) Watch(store *storage.Store) { o.store.Store(store) }

// Changed counts and logs a change, and queues its events.
func (o *Observer) Changed(effects []state.Effect) {
	for _, effect := range effects {
		n := describe(effect)
		writes.WithLabelValues(n.event).Inc()
		o.audit.Info(n.event, n.fields()...)
		o.enqueue(n)
	}
}

// Unsure logs a change that may have been made.
func (o *Observer) Unsure(effects []state.Effect) {
	for _, effect := range effects {
		n := describe(effect)
		o.audit.Warn(n.event, append(n.fields(), zap.Bool("unconfirmed", true))...)
	}
}
