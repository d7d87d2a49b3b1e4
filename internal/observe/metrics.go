package observe

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/caddynamedrop/caddy-namedrop/dnsserver"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
)

const prefix = "caddy_namedrop_"

var (
	queries = prometheus.NewDesc(prefix+"dns_queries_total",
		"DNS requests, by the type asked for and the reply's code.", []string{"transport", "type", "code"}, nil)
	storageErrors = prometheus.NewDesc(prefix+"storage_errors_total",
		"Reads, writes and compactions of the journal that failed.", nil, nil)
	journalLag = prometheus.NewDesc(prefix+"journal_lag_seconds",
		"Time since this node last knew that it had the whole journal.", nil, nil)

	writes = prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: prefix + "writes_total", Help: "Changes that this node has made.",
	}, []string{"kind"})
	refusals = prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: prefix + "refusals_total", Help: "Calls that were refused or that failed.",
	}, []string{"reason"})
	droppedEvents = prometheus.NewCounter(prometheus.CounterOpts{
		Name: prefix + "events_dropped_total", Help: "Events that were dropped because their subscribers were too slow.",
	})
)

var reasons = map[authority.Kind]string{
	authority.Internal:        "internal",
	authority.Invalid:         "invalid",
	authority.Unauthenticated: "unauthenticated",
	authority.Forbidden:       "forbidden",
	authority.NotFound:        "not_found",
	authority.Conflict:        "conflict",
	authority.TooLarge:        "too_large",
	authority.RateLimited:     "rate_limited",
	authority.Unavailable:     "unavailable",
	authority.ProviderFailed:  "provider_failed",
	authority.ProviderTimeout: "provider_timeout",
	authority.WrongAuthInfo:   "wrong_authinfo",
}

// A series that starts at zero shows its first event as an increase.
func init() {
	for _, reason := range reasons {
		refusals.WithLabelValues(reason)
	}
	for _, name := range eventNames {
		writes.WithLabelValues(name)
	}
}

// Refused counts a call that is answered with an error. Each door calls it once.
func Refused(kind authority.Kind) { refusals.WithLabelValues(reasons[kind]).Inc() }

// A collector shows the process's counters in one config's registry.
type collector struct{ *Observer }

// Describe implements prometheus.Collector.
func (collector) Describe(out chan<- *prometheus.Desc) {
	out <- queries
	out <- storageErrors
	out <- journalLag
	writes.Describe(out)
	refusals.Describe(out)
	droppedEvents.Describe(out)
}

// Collect implements prometheus.Collector.
func (c collector) Collect(out chan<- prometheus.Metric) {
	for kind, n := range dnsserver.QueryCounts() {
		out <- prometheus.MustNewConstMetric(queries, prometheus.CounterValue, float64(n), kind.Transport, kind.Type, kind.Code)
	}
	if store := c.store.Load(); store != nil {
		health := store.Health()
		out <- prometheus.MustNewConstMetric(storageErrors, prometheus.CounterValue, float64(health.Errors))
		out <- prometheus.MustNewConstMetric(journalLag, prometheus.GaugeValue, time.Since(health.LastSync).Seconds())
	}
	writes.Collect(out)
	refusals.Collect(out)
	droppedEvents.Collect(out)
}
