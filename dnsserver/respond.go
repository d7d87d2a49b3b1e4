package dnsserver

import (
	"fmt"

	"github.com/miekg/dns"
	"go.uber.org/zap"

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
	result    zone.Result
	reply     reply
	// pending is what the last reply lacked, if anything.
	pending zone.Question
}

// isPending reports whether the last reply is worth holding back for a better one.
func (r *responder) isPending() bool { return r.pending.Name != "" }

// respond returns the reply to a packet, good until the next call, or nil for none.
func (r *responder) respond(s *Server, packet []byte) (message []byte) {
	var q query
	r.pending = zone.Question{}
	// One request must not take down the process, and every site in it.
	defer func() {
		if cause := recover(); cause != nil {
			message = r.fail(s, &q, fmt.Errorf("panic: %v", cause))
		}
	}()
	q, ok := parseQuery(packet)
	if !ok {
		return nil
	}
	result := &r.result
	if rcode := screen(&q); rcode != dns.RcodeSuccess {
		result = &zone.Result{Rcode: rcode}
	} else {
		s.view().Lookup(result, q.name, zone.Type(q.qtype))
	}
	message, err := r.reply.build(&q, result, r.sizeLimit(&q))
	if err != nil {
		return r.fail(s, &q, err)
	}
	r.pending = result.Pending
	return message
}

// fail logs a fault of ours, and returns SERVFAIL if there is a question to echo.
func (r *responder) fail(s *Server, q *query, err error) []byte {
	s.faults.Do(func() {
		s.log.Error("answering a DNS query", zap.Stringer("name", q.name),
			zap.Stringer("type", zone.Type(q.qtype)), zap.Error(err), zap.Stack("stack"))
	})
	if q.question == nil {
		return nil
	}
	message, _ := r.reply.build(q, &zone.Result{Rcode: dns.RcodeServerFailure}, dns.MinMsgSize)
	return message
}

// screen returns the code for a request that is not to be looked up, or else success.
func screen(q *query) int {
	switch {
	case q.opt != nil && q.opt.Version() != 0 && !q.malformed:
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
	case dns.TypeOPT, dns.TypeTSIG:
		return dns.RcodeFormatError
	case dns.TypeMAILA, dns.TypeMAILB, dns.TypeTKEY:
		return dns.RcodeNotImplemented
	case dns.TypeAXFR, dns.TypeIXFR:
		return dns.RcodeRefused
	}
	return dns.RcodeSuccess
}

func (r *responder) sizeLimit(q *query) int {
	switch {
	case r.transport == overTCP:
		return dns.MaxMsgSize
	case q.opt == nil:
		return dns.MinMsgSize
	}
	return min(max(int(q.opt.UDPSize()), dns.MinMsgSize), maxUDPSize)
}
