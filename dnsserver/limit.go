package dnsserver

import (
	"time"

	"go.uber.org/zap"
	"golang.org/x/time/rate"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/cookie"
	"github.com/caddynamedrop/caddy-namedrop/internal/rrl"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A responseLimit is a Server's response rate limiting.
type responseLimit struct {
	*rrl.Limiter
	warnings rate.Sometimes
}

func newResponseLimit(r access.Rate) *responseLimit {
	if r == (access.Rate{}) {
		return nil
	}
	return &responseLimit{rrl.New(r.Events, r.Per, r.Burst), rate.Sometimes{Interval: time.Minute}}
}

// judge counts a reply, unless the asker's address is known to be its own. One
// from the waiting room was counted on its way in. The reply to a signed update
// is no larger than the request, and write_rate bounds those.
func (r *responder) judge(s *Server, result *zone.Result) rrl.Verdict {
	client := r.from.Addr()
	if s.limit == nil || r.transport != overUDP || r.mayBlock || r.cookie == cookie.Valid || client.IsLoopback() || r.holdsUpdate() {
		return rrl.Send
	}
	verdict := s.limit.Judge(client, kindOf(result))
	if verdict == rrl.Slip {
		s.limit.warnings.Do(func() {
			s.log.Warn("limiting UDP replies to a network that is past response_rate", zap.Stringer("asker", client))
		})
	}
	return verdict
}

// kindOf takes nothing from the query, so that varying its name or type gains
// a flood no more than the zone has different answers.
func kindOf(result *zone.Result) rrl.Kind {
	if result.Subject == "" {
		return rrl.Kind{} // all errors
	}
	kind := rrl.Kind{Name: string(result.Subject), Rcode: uint16(result.Rcode)}
	if len(result.Answer) > 0 {
		kind.Type = uint16(result.Answer[0].Records[0].Type)
	}
	return kind
}

// limited returns what is left of a reply past the limit, which waits for nothing.
func (r *responder) limited(verdict rrl.Verdict, q *query, result *zone.Result) []byte {
	if r.pending = (pending{}); verdict == rrl.Drop {
		return nil
	}
	return r.reply.truncated(q, result)
}

// reject answers a request whose cookie has not been checked with only a code,
// which is counted as any other reply.
func (r *responder) reject(s *Server, rcode int) []byte {
	r.cookie = cookie.Absent // Whatever is there is an earlier query's.
	result := r.only(rcode)
	if verdict := r.judge(s, result); verdict != rrl.Send {
		return r.limited(verdict, &r.query, result)
	}
	return r.reply.empty(&r.query, rcode)
}
