// Package hosted talks to the outside DNS host of a zone, through a libdns
// provider. It trusts nothing but what it reads back: providers are slow, fail
// midway, and differ on what setting and deleting mean.
//
// It decides nothing about permissions, and may import internal/libdnsconv and
// internal/zone.
package hosted

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/libdns/libdns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	callTimeout = 20 * time.Second
	// maxCalls bounds the goroutines that a provider which hangs can hold.
	maxCalls = 64
	// minSecret spares values such as "1" or "eu", which occur in any message.
	minSecret = 6
)

// ErrTimeout means that the provider did not answer in time.
var ErrTimeout = errors.New("no answer in time")

// Provider is the least that a libdns provider must do.
type Provider interface {
	libdns.RecordGetter
	libdns.RecordAppender
	libdns.RecordDeleter
}

// Host is one zone at its provider. It is safe for concurrent use, but leaves
// it to the caller to make one change at a time.
type Host struct {
	apex     zone.Name
	provider Provider
	redactor *strings.Replacer
	calls    chan struct{} // has a place for each call under way
}

// New returns the Host of the zone at apex, without calling the provider. The
// secrets are blanked out in its errors.
func New(apex zone.Name, provider Provider, secrets []string) *Host {
	var pairs []string
	for _, secret := range secrets {
		if len(secret) >= minSecret {
			pairs = append(pairs, secret, "REDACTED", url.QueryEscape(secret), "REDACTED")
		}
	}
	return &Host{apex, provider, strings.NewReplacer(pairs...), make(chan struct{}, maxCalls)}
}

// call stops waiting for f at the deadline, since it may ignore its context,
// and turns its panic into an error.
func (h *Host) call(ctx context.Context, action string, f func(context.Context) ([]libdns.Record, error)) (Listing, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, callTimeout, ErrTimeout)
	defer cancel()
	type answer struct {
		listing Listing
		err     error
	}
	done := make(chan answer, 1)
	select {
	case h.calls <- struct{}{}:
		go func() {
			var a answer
			defer func() {
				if cause := recover(); cause != nil {
					a.err = fmt.Errorf("panic: %v", cause)
				}
				<-h.calls
				done <- a
			}()
			records, err := f(ctx)
			a = answer{h.decodeAll(records), err}
		}()
	case <-ctx.Done():
	}
	select {
	case a := <-done:
		if a.err == nil {
			return a.listing, nil
		}
		if ctx.Err() == nil {
			return a.listing, fmt.Errorf("%s: %s", action, h.redactor.Replace(a.err.Error()))
		}
	case <-ctx.Done():
	}
	return nil, fmt.Errorf("%s: %w", action, context.Cause(ctx))
}

// List returns what the provider holds now.
func (h *Host) List(ctx context.Context) (Listing, error) {
	return h.call(ctx, "listing records", func(ctx context.Context) ([]libdns.Record, error) {
		return h.provider.GetRecords(ctx, h.apex.FQDN())
	})
}
