package dnsserver

import (
	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/tsig"
)

// respondWithTSIG responds to the request without its signature, and signs the
// reply. That costs two HMACs and waits for nothing.
func (r *responder) respondWithTSIG(s *Server, packet []byte) []byte {
	if r.exchange != nil {
		return r.reject(s, dns.RcodeFormatError) // a second TSIG
	}
	exchange, unsigned, err := tsig.Accept(packet, s.keys)
	if err != nil {
		return r.reject(s, dns.RcodeFormatError)
	}
	r.exchange = exchange
	defer func() { r.exchange = nil }()
	message := r.respond(s, unsigned)
	if message == nil || r.stream != nil {
		return message
	}
	return exchange.Sign(message)
}

// roomForTSIG returns the bytes that the reply must leave free.
func (r *responder) roomForTSIG() int {
	if r.exchange == nil {
		return 0
	}
	return r.exchange.Size()
}
