// Package oauth holds what the protocols that build on OAuth 2.0 do alike: the
// calls that apps make, their errors and tokens, and the redirect after consent.
//
// It may import internal/authority, internal/web and internal/zone, but no protocol.
package oauth

import (
	"net/http"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
)

// Endpoint returns a call that apps make. It must never look at a cookie, since
// any origin may use it. fail renders the errors of serve.
func Endpoint(methods []string, serve func(http.ResponseWriter, *http.Request) error, fail func(w http.ResponseWriter, status int, err error)) http.Handler {
	return endpoint{methods, serve, fail}
}

type endpoint struct {
	methods []string
	serve   func(http.ResponseWriter, *http.Request) error
	fail    func(w http.ResponseWriter, status int, err error)
}

func (e endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	SetAPIHeaders(h)
	switch {
	case slices.Contains(e.methods, r.Method):
		if err := e.serve(w, r); err != nil {
			e.fail(w, web.Status(w, err), err)
		}
	case r.Method == http.MethodOptions:
		h.Set("Access-Control-Allow-Methods", strings.Join(e.methods, ", "))
		h.Set("Access-Control-Allow-Headers", "Authorization, Content-Type")
		h.Set("Access-Control-Max-Age", "86400")
		w.WriteHeader(http.StatusNoContent)
	default:
		h.Set("Allow", strings.Join(e.methods, ", "))
		e.fail(w, http.StatusMethodNotAllowed, authority.Errorf(authority.Invalid, "this call takes %s, not %s", h.Get("Allow"), r.Method))
	}
}

// SetAPIHeaders lets any origin read the reply, and nobody store it.
func SetAPIHeaders(h http.Header) {
	h.Set("Access-Control-Allow-Origin", "*")
	h.Set("Access-Control-Expose-Headers", "Retry-After, WWW-Authenticate")
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
}
