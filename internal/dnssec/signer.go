// Package dnssec adds signatures and compact denials (RFC 9824) to the result
// of a look-up, as ordinary record sets. It signs on demand, and keeps a bounded
// cache.
//
// It has no look-up rule of its own. Of this module it may import only internal/zone.
package dnssec

import (
	"context"
	"errors"
	"runtime"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// How many signatures are cached.
const (
	heldEntries   = 1 << 18
	madeUpEntries = 1 << 15
)

// These say that a signature is still to be made, and for what kind of name.
var (
	ErrPending       = errors.New("a signature is pending")
	ErrPendingMadeUp = errors.New("a signature is pending for a name that the zone does not hold")
)

// A Signer makes and caches signatures for any zones. It is safe for concurrent use.
//
// Anyone can make up names without end, and each needs a signature of its own.
// So they have a lane apart, and take neither room nor turns from the zones' names.
type Signer struct{ held, madeUp lane }

type lane struct {
	cache   cache
	pool    pool
	pending error
}

// NewSigner returns a Signer with an empty cache. It needs no closing.
func NewSigner() *Signer {
	cores := runtime.GOMAXPROCS(0)
	return &Signer{
		held:   lane{newCache(heldEntries), newPool(cores/2, false), ErrPending},
		madeUp: lane{newCache(madeUpEntries), newPool(cores/4, true), ErrPendingMadeUp},
	}
}

// Query is what a request says that matters to signing.
type Query struct {
	Type zone.Type
	// DO asks for DNSSEC records. CO asks for NXDOMAIN along with a compact denial.
	DO, CO bool
}

// Wants reports whether the answer may need the Signer (RFC 3225 section 3).
func (q Query) Wants() bool { return q.DO || q.asksForProof() }

func (q Query) asksForProof() bool { return q.Type == zone.TypeNSEC || q.Type == zone.TypeRRSIG }

// A Desk is one goroutine's use of a Signer. Reusing it spares all allocation
// where the signatures are cached.
type Desk struct {
	signer *Signer
	// patience is nil at a Desk that must not block.
	patience context.Context

	view  *zone.View
	proof zone.Proof
	sets  []zone.Set
}

// Desk returns a Desk that never blocks, and so makes no signature.
func (s *Signer) Desk() *Desk { return &Desk{signer: s} }

// WaitingDesk returns a Desk that makes the signatures that the cache lacks,
// and waits for its turn until ctx ends.
func (s *Signer) WaitingDesk(ctx context.Context) *Desk { return &Desk{signer: s, patience: ctx} }

// Sign completes the result that view has given for q, if its zone is signed.
// After an error, which may be ErrPending or ErrPendingMadeUp, r must not be sent.
func (d *Desk) Sign(view *zone.View, r *zone.Result, q Query) error {
	if r.Rcode == dns.RcodeServerFailure || !q.DO && r.Rcode == dns.RcodeNameError {
		return nil
	}
	if view.Prove(&d.proof, r, q.Type); d.proof.Key == nil {
		return nil
	}
	d.view = view
	if q.CO && r.Rcode == dns.RcodeNameError {
		return d.signSections(r)
	}
	if r.Rcode == dns.RcodeNameError {
		r.Rcode = dns.RcodeSuccess
	}
	if q.asksForProof() && d.proof.Name != "" && !isReferral(r) {
		return d.answerWithProof(r, q)
	}
	if !q.DO {
		return nil
	}
	return d.signSections(r)
}

func (d *Desk) appendSigned(section []zone.Set, set zone.Set, originalTTL uint32) ([]zone.Set, error) {
	id := identity{d.proof.Key, set.Name, set.Records[0].Type, originalTTL, digestRecords(set.Records)}
	e, err := d.entry(&id, set.Records)
	if err != nil {
		return section, err
	}
	return append(section, set, e.signatureSet(set.TTL)), nil
}

func (d *Desk) denial() (*entry, error) {
	p := &d.proof
	return d.entry(&identity{p.Key, p.Name, zone.TypeNSEC, p.TTL, digestTypes(p.Types)}, nil)
}

// entry returns the signature of records or, if there are none, of the proof's NSEC.
func (d *Desk) entry(id *identity, records []zone.Record) (*entry, error) {
	hash, now := id.hash(), d.view.Now
	if e := d.signer.held.cache.get(hash, id, now); e != nil {
		return e, nil
	}
	if e := d.signer.madeUp.cache.get(hash, id, now); e != nil {
		return e, nil
	}
	l := &d.signer.madeUp
	if d.view.Holds(id.key.Apex(), id.name) {
		l = &d.signer.held
	}
	if d.patience == nil {
		return nil, l.pending
	}
	turn := l.pool.acquire(d.patience)
	if turn == nil {
		return nil, l.pending
	}
	defer l.pool.release(turn)
	if e := l.cache.get(hash, id, now); e != nil {
		return e, nil // another query was waiting for it too
	}
	e, err := newEntry(*id, records, d.proof.Types, now)
	if err == nil {
		l.cache.put(hash, e, now)
	}
	return e, err
}
