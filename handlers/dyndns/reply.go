package dyndns

import (
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"strconv"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
)

// A code is the first word of a reply's line.
type code string

const (
	good         code = "good"
	noChange     code = "nochg"
	badAuth      code = "badauth"
	badAgent     code = "badagent"
	noHost       code = "nohost"
	notFQDN      code = "notfqdn"
	tooManyHosts code = "numhost"
	abuse        code = "abuse"
	tryLater     code = "911"
)

// reasonHeader explains the first refusal. The body cannot, as clients search
// it for codes, which a name in the explanation might hold.
const reasonHeader = "Namedrop-Reason"

// A reply has a line for each host, or one for a request that fails as a whole.
// A refused host leaves the status at 200: ddclient reads no other reply's body.
type reply struct {
	w      http.ResponseWriter
	status int
	lines  []string
}

func (r *reply) accept(c code, addrs []netip.Addr) {
	texts := make([]string, len(addrs))
	for i, addr := range addrs {
		texts[i] = addr.String()
	}
	r.lines = append(r.lines, string(c)+" "+strings.Join(texts, ","))
}

// refuse adds the line for an error of the authority.
func (r *reply) refuse(err error) {
	switch authority.AsError(err).Kind {
	case authority.Unauthenticated:
		if len(r.lines) == 0 { // some clients send their password only when challenged
			r.w.Header().Set("WWW-Authenticate", `Basic realm="dyndns"`)
			r.status = http.StatusUnauthorized
		}
		r.refuseAs(badAuth, err)
	case authority.Forbidden, authority.NotFound, authority.Conflict, authority.Invalid:
		r.refuseAs(noHost, err)
	case authority.RateLimited:
		r.refuseAs(abuse, err)
	default:
		r.refuseAs(tryLater, err)
	}
}

// refuseAs adds a line, and returns the status that err has in other protocols.
func (r *reply) refuseAs(c code, err error) int {
	r.lines = append(r.lines, string(c))
	if header := r.w.Header(); header.Get(reasonHeader) == "" {
		// Routers read the whole reply into a small buffer.
		header.Set(reasonHeader, fmt.Sprintf("%.300s", authority.AsError(err).Message))
	}
	return web.Status(r.w, err)
}

func (r *reply) send() {
	body := strings.Join(r.lines, "\n")
	header := r.w.Header()
	header.Set("Content-Type", "text/plain; charset=utf-8")
	header.Set("Cache-Control", "no-store")
	header.Set("Content-Length", strconv.Itoa(len(body))) // simple clients cannot read chunks
	r.w.WriteHeader(r.status)
	_, _ = io.WriteString(r.w, body)
}
