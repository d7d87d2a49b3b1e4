package domainconnect

import (
	"net/http"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/internal/access"
)

// pageOrCall serves a path that is both a page and a call, as the settings give
// one URL for both. Each keeps its own defences, so a wrong guess grants nothing.
func pageOrCall(isPage func(*http.Request) bool, page, call http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if isPage(r) {
			page.ServeHTTP(w, r)
		} else {
			call.ServeHTTP(w, r)
		}
	})
}

// asksConsent tells a request for consent from the query for a template.
func asksConsent(r *http.Request) bool {
	query := r.URL.Query()
	return query.Has("client_id") || query.Has("redirect_uri")
}

// isVisit tells the synchronous flow from an asynchronous apply. A proxy for
// single sign-on may add a bearer token of its own to the owner's form.
func isVisit(r *http.Request) bool {
	if r.Method == http.MethodPost {
		return hasForm(r) && !access.KindToken.Matches(oauth.Bearer(r))
	}
	return r.Method != http.MethodOptions
}

func hasForm(r *http.Request) bool {
	return strings.HasPrefix(strings.ToLower(r.Header.Get("Content-Type")), "application/x-www-form-urlencoded")
}
