// Package web holds what all HTTP doors do alike: reading bodies, writing JSON,
// finding the client's address and choosing a status.
//
// It may import internal/authority and internal/observe.
package web

import (
	"encoding/json"
	"math"
	"net/http"
	"net/netip"
	"strconv"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/observe"
)

var statuses = map[authority.Kind]int{
	authority.Internal:        http.StatusInternalServerError,
	authority.Invalid:         http.StatusBadRequest,
	authority.Unauthenticated: http.StatusUnauthorized,
	authority.Forbidden:       http.StatusForbidden,
	authority.NotFound:        http.StatusNotFound,
	authority.Conflict:        http.StatusConflict,
	authority.TooLarge:        http.StatusRequestEntityTooLarge,
	authority.RateLimited:     http.StatusTooManyRequests,
	authority.Unavailable:     http.StatusServiceUnavailable,
	authority.ProviderFailed:  http.StatusBadGateway,
	authority.ProviderTimeout: http.StatusGatewayTimeout,
	authority.WrongAuthInfo:   http.StatusForbidden,
}

// Status returns the status for err, and sets Retry-After where waiting helps.
// It counts the refusal, so it is called once for a request.
func Status(w http.ResponseWriter, err error) int {
	refusal := authority.AsError(err)
	observe.Refused(refusal.Kind)
	if refusal.Kind == authority.Internal {
		caddy.Log().Named("namedrop").Error("a request failed", zap.Error(err))
	}
	if refusal.RetryAfter > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(refusal.RetryAfter.Seconds()))))
	}
	return statuses[refusal.Kind]
}

// WriteJSON answers with body.
func WriteJSON[T any](w http.ResponseWriter, status int, body T) {
	if w.Header().Get("Content-Type") == "" {
		w.Header().Set("Content-Type", "application/json")
	}
	w.WriteHeader(status)
	if err := json.NewEncoder(w).Encode(body); err != nil {
		caddy.Log().Named("namedrop").Debug("writing a reply", zap.Error(err))
	}
}

// ClientIP returns Caddy's client IP, which trusted_proxies governs. It is not
// valid on a Unix socket.
func ClientIP(r *http.Request) netip.Addr {
	text, _ := caddyhttp.GetVar(r.Context(), caddyhttp.ClientIPVarKey).(string)
	addr, _ := netip.ParseAddr(text)
	return addr.Unmap().WithZone("")
}
