package dyndns

import (
	"context"
	"net/http"
	"net/netip"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
)

func (h *Handler) serve(w http.ResponseWriter, r *http.Request) {
	out := &reply{w: w, status: http.StatusOK}
	defer out.send()
	if r.Method != http.MethodGet && r.Method != http.MethodPost {
		w.Header().Set("Allow", "GET, POST")
		out.status = http.StatusMethodNotAllowed
		out.refuseAs(badAgent, authority.Errorf(authority.Invalid, "an update is a GET or a POST"))
		return
	}
	// A browser remembers a Basic password, and sends it for any page that asks.
	if site := r.Header.Get("Sec-Fetch-Site"); site == "cross-site" || site == "same-site" {
		out.status = http.StatusForbidden
		out.refuseAs(badAgent, authority.Errorf(authority.Forbidden, "a page of another site cannot ask for an update"))
		return
	}
	caller, err := h.authenticate(r)
	if err != nil {
		out.refuse(err)
		return
	}
	asked, err := readRequest(w, r, h.service.Limits().RequestBody)
	if err != nil {
		out.status = out.refuseAs(tryLater, err)
		return
	}
	if err := h.service.CheckCallSize(len(asked.hosts) * len(asked.addrs)); err != nil {
		out.refuseAs(tooManyHosts, err)
		return
	}
	if len(asked.hosts) == 0 {
		asked.hosts = []string{caller.Grant.Name.FQDN()}
	}
	for _, host := range asked.hosts {
		h.update(r.Context(), out, caller, host, asked.addrs)
	}
}

func (h *Handler) authenticate(r *http.Request) (authority.Caller, error) {
	_, token, ok := r.BasicAuth()
	if !ok {
		return authority.Caller{}, authority.Errorf(authority.Unauthenticated, "give a token as the password of Basic authentication")
	}
	return h.service.Authenticate(r.Context(), strings.TrimSpace(token))
}

// update adds one line to the reply. Each host succeeds or fails by itself.
func (h *Handler) update(ctx context.Context, out *reply, caller authority.Caller, host string, addrs []netip.Addr) {
	name, err := parseHostname(host)
	if err != nil {
		out.refuseAs(notFQDN, err)
		return
	}
	switch changed, err := h.service.SetAddresses(ctx, caller, name, addrs); {
	case err != nil:
		out.refuse(err)
	case changed:
		out.accept(good, addrs)
	default:
		out.accept(noChange, addrs)
	}
}
