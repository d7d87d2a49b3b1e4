package dnsserver

import (
	"time"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/cookie"
)

// checkCookie notes what the query's cookie shows, and gives the reply ours.
func (r *responder) checkCookie(s *Server, q *query) {
	if r.cookie = cookie.Absent; q.cookie == nil || q.malformed {
		return
	}
	var option cookie.Option
	if option, r.cookie = s.cookies.Check(q.cookie, r.from.Addr(), time.Now()); r.cookie != cookie.Malformed {
		r.reply.addOption(dns.EDNS0COOKIE, option[:])
	}
}

// cookieAnswer returns the code for a request that its cookie alone decides: a
// malformed one, or one without a question (RFC 7873 sections 5.2.2 and 5.4).
// Any other is answered whatever its cookie, which spares the asker a round trip.
func (r *responder) cookieAnswer(q *query) (rcode int, ok bool) {
	switch {
	case r.cookie == cookie.Malformed:
		return dns.RcodeFormatError, true
	case r.cookie == cookie.Absent || q.questions != 0 || q.opcode() != dns.OpcodeQuery:
		return 0, false
	case r.cookie == cookie.Invalid:
		return dns.RcodeBadCookie, true
	}
	return dns.RcodeSuccess, true
}
