// Package update is the adapter for DNS UPDATE (RFC 2136): it reads a message,
// calls the authority for the grant whose key has signed it, and picks the code.
//
// Of this module it may import internal/authority, internal/observe,
// internal/tsig and internal/zone.
package update

import (
	"context"
	"errors"
	"time"

	"github.com/miekg/dns"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/observe"
	"github.com/caddynamedrop/caddy-namedrop/internal/tsig"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	// patience bounds an update. It is long for the sake of DNS providers.
	patience = time.Minute
	// loggedPerSecond bounds the refusals in the log.
	loggedPerSecond = 10
)

// seen belongs to the process, so that a reload forgets no update.
var seen memory

// A Door is a dnsserver.Updater.
type Door struct {
	authority *authority.Authority
	log       *zap.Logger
}

// New returns a Door that logs why it refuses a signed update, since a code
// tells the sender little.
func New(a *authority.Authority, log *zap.Logger) *Door {
	return &Door{a, log.WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		return zapcore.NewSamplerWithOptions(core, time.Second, loggedPerSecond, 0)
	}))}
}

// Key implements tsig.Keyring with the keys of live grants.
func (d *Door) Key(name string) *tsig.Key {
	secret := d.authority.TSIGKey(name)
	if secret == nil {
		return nil
	}
	key, _ := tsig.NewKey(name, dns.HmacSHA256, secret) // the algorithm is known, and there is a secret
	return key
}

// Update implements dnsserver.Updater.
func (d *Door) Update(ctx context.Context, message []byte, proof *tsig.Proof) (rcode int) {
	// A zone's transfer key is good for a signature, but stands for no grant.
	if proof == nil || !proof.Key.Equal(d.Key(proof.Key.Name())) {
		observe.Refused(authority.Unauthenticated)
		return dns.RcodeRefused
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	err := seen.once(ctx, proof, func() error { return d.apply(ctx, message, proof.Key) })
	if err == nil {
		return dns.RcodeSuccess
	}
	rcode = codeOf(err)
	observe.Refused(authority.AsError(err).Kind)
	level := zap.InfoLevel
	if authority.AsError(err).Kind == authority.Internal {
		level = zap.ErrorLevel
	}
	d.log.Log(level, "refused a DNS update", zap.String("key", proof.Key.Name()),
		zap.String("code", dns.RcodeToString[rcode]), zap.Error(err))
	return rcode
}

func (d *Door) apply(ctx context.Context, message []byte, key *tsig.Key) error {
	caller, err := d.authority.AuthenticateTSIG(ctx, key.Name())
	if err != nil {
		return err
	}
	update, err := parse(message)
	if err != nil {
		return err
	}
	return d.authority.Update(ctx, caller, update)
}

// codeOf follows RFC 2136 section 2.2.
func codeOf(err error) int {
	if unmet, ok := errors.AsType[*authority.UnmetError](err); ok {
		return unmetCode(unmet.Prerequisite)
	}
	switch {
	case errors.Is(err, errMalformed):
		return dns.RcodeFormatError
	case errors.Is(err, authority.ErrUnknownZone):
		return dns.RcodeNotAuth
	case errors.Is(err, authority.ErrOutsideZone):
		return dns.RcodeNotZone
	}
	switch authority.AsError(err).Kind {
	case authority.Invalid, authority.Unauthenticated, authority.Forbidden, authority.Conflict, authority.TooLarge:
		return dns.RcodeRefused
	default:
		return dns.RcodeServerFailure
	}
}

func unmetCode(p authority.Prerequisite) int {
	switch {
	case p.Type == zone.TypeANY && p.Absent:
		return dns.RcodeYXDomain
	case p.Type == zone.TypeANY:
		return dns.RcodeNameError
	case p.Absent:
		return dns.RcodeYXRrset
	}
	return dns.RcodeNXRrset
}
