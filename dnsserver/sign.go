package dnsserver

import (
	"context"
	"errors"
	"sync"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/dnssec"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// flagCompactOK is in the OPT record (RFC 9824 section 5.1).
const flagCompactOK = 1 << 14

// signer is the process's, so that its cache outlives a reload.
var signer = sync.OnceValue(dnssec.NewSigner)

// madeUpNames stands in the waiting room for all names that no zone holds, so
// that a flood of them gets only one question's share.
var madeUpNames = zone.Question{Name: zone.Root, Type: zone.TypeNXNAME}

// signing is a responder's part in DNSSEC.
type signing struct {
	// patience is set in the waiting room, and ends the wait for a signature.
	patience context.Context
	desk     *dnssec.Desk
	// view gave the last result, if that is to be signed.
	view zone.View
}

func (q *query) signingQuery() dnssec.Query {
	return dnssec.Query{Type: zone.Type(q.qtype), DO: q.dnssecOK, CO: q.dnssecOK && q.compactOK}
}

// prepare notes the view that has just answered q.
func (g *signing) prepare(q *query, view *zone.View, result *zone.Result) {
	if result.IsSigned() && q.signingQuery().Wants() {
		g.view = *view
	}
}

func (g *signing) sign(q *query, result *zone.Result) error {
	switch {
	case g.desk != nil:
	case g.patience != nil:
		g.desk = signer().WaitingDesk(g.patience)
	default:
		g.desk = signer().Desk()
	}
	return g.desk.Sign(&g.view, result, q.signingQuery())
}

// buildSigned returns the reply from a signed zone. It comes after rate
// limiting, so that nothing is signed for a reply that is not sent.
func (r *responder) buildSigned(s *Server, q *query, result *zone.Result) []byte {
	q.echoCompactOK = q.signingQuery().CO
	key := zone.Question{Name: q.name, Type: zone.TypeRRSIG}
	switch err := r.signing.sign(q, result); {
	case err == nil:
		return r.reply.build(q, result, r.sizeLimit(q))
	case errors.Is(err, dnssec.ErrPendingMadeUp):
		key = madeUpNames
	case !errors.Is(err, dnssec.ErrPending):
		return r.fail(s, err)
	}
	// If the room is full, a real resolver can still get through over TCP.
	if r.postpone(key) && r.transport == overUDP {
		return r.reply.truncated(q, r.only(dns.RcodeSuccess))
	}
	return r.reply.empty(q, dns.RcodeServerFailure)
}
