package dnsserver

import (
	"context"
	"fmt"
	"net/netip"

	"github.com/miekg/dns"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/cookie"
	"github.com/caddynamedrop/caddy-namedrop/internal/rrl"
	"github.com/caddynamedrop/caddy-namedrop/internal/tsig"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// maxUDPSize fits the least IPv6 MTU, so no reply is ever fragmented.
const maxUDPSize = 1232

type transport int

const (
	overUDP transport = iota
	overTCP
)

// A responder turns requests into replies for one goroutine, and keeps its
// buffers from one to the next.
type responder struct {
	transport transport
	// from is the asker, never IPv4-mapped. The loop sets it before respond.
	from netip.AddrPort
	// mayBlock is set in the waiting room, where a request holds up no other.
	mayBlock bool
	tally    *tally
	// open ends when the socket closes.
	open context.Context

	query   query
	cookie  cookie.Status
	name    nameBuffer
	result  zone.Result
	reply   reply
	signing signing
	// pending is what the last reply lacked, if anything.
	pending pending
	// exchange is set while a request that came with a TSIG is answered.
	exchange *tsig.Exchange
	// stream, if set, is to be sent in place of the last reply.
	stream *stream
}

// respond returns the reply to a packet, good until the next call, or nil for none.
func (r *responder) respond(s *Server, packet []byte) (message []byte) {
	r.pending, r.reply.options = pending{}, r.reply.options[:0]
	// One request must not take down the process, and every site in it.
	defer func() {
		if cause := recover(); cause != nil {
			message = r.fail(s, fmt.Errorf("panic: %v", cause))
		}
		// An idle responder must not keep an old config or state alive.
		r.result.Release()
		r.signing.view = zone.View{}
	}()
	q := &r.query
	if !q.parse(packet, &r.name) {
		return nil
	}
	if q.hasTSIG && !q.malformed {
		return r.respondWithTSIG(s, packet)
	}
	r.checkCookie(s, q)
	result := r.answer(s, q, packet)
	if verdict := r.judge(s, result); verdict != rrl.Send {
		return r.limited(verdict, q, result)
	}
	if result.IsSigned() && q.signingQuery().Wants() {
		return r.buildSigned(s, q, result)
	}
	return r.reply.build(q, result, r.sizeLimit(q))
}

// answer returns what to reply to q.
func (r *responder) answer(s *Server, q *query, packet []byte) *zone.Result {
	if r.exchange != nil && r.exchange.Key() == nil {
		return r.only(dns.RcodeNotAuth)
	}
	if rcode, ok := r.cookieAnswer(q); ok {
		return r.only(rcode)
	}
	if rcode := screen(q); rcode != dns.RcodeSuccess {
		if rcode == dns.RcodeNotImplemented && q.isUpdate() && s.updater != nil {
			rcode = r.update(s, q, packet)
		}
		return r.only(rcode)
	}
	if q.isTransfer() {
		return r.answerTransfer(s, q, packet)
	}
	view := s.view()
	view.Lookup(&r.result, q.name, zone.Type(q.qtype))
	r.pending.question = r.result.Pending
	r.signing.prepare(q, &view, &r.result)
	return &r.result
}

// only returns a result with nothing but a code.
func (r *responder) only(rcode int) *zone.Result {
	r.result.Reset()
	r.result.Rcode = rcode
	return &r.result
}

// fail logs a fault of ours, and returns SERVFAIL if there is a question to echo.
func (r *responder) fail(s *Server, err error) []byte {
	q := &r.query
	s.faults.Do(func() {
		s.log.Error("answering a DNS query", zap.String("name", q.name.String()),
			zap.Stringer("type", zone.Type(q.qtype)), zap.Error(err), zap.Stack("stack"))
	})
	if r.pending = (pending{}); q.question == nil {
		return nil
	}
	return r.reply.empty(q, dns.RcodeServerFailure)
}

// screen returns the code for a request that is not to be looked up, or else success.
func screen(q *query) int {
	switch {
	case q.version != 0 && !q.malformed:
		return dns.RcodeBadVers
	case q.opcode() != dns.OpcodeQuery:
		// Another opcode may have another layout, so it is not called malformed.
		return dns.RcodeNotImplemented
	case q.malformed || q.question == nil:
		return dns.RcodeFormatError
	case q.class != dns.ClassINET && q.class != dns.ClassANY:
		return dns.RcodeRefused
	}
	switch q.qtype {
	case dns.TypeOPT, dns.TypeNXNAME, dns.TypeTSIG:
		return dns.RcodeFormatError
	case dns.TypeMAILA, dns.TypeMAILB, dns.TypeTKEY:
		return dns.RcodeNotImplemented
	}
	return dns.RcodeSuccess
}

func (r *responder) sizeLimit(q *query) int {
	switch {
	case r.transport == overTCP:
		return dns.MaxMsgSize - r.roomForTSIG()
	case !q.edns:
		return dns.MinMsgSize - r.roomForTSIG()
	}
	return min(max(int(q.udpSize), dns.MinMsgSize), maxUDPSize) - r.roomForTSIG()
}
