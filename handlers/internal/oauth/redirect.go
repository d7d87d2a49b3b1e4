package oauth

import (
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// ParseQuery reads a request's query. A semicolon is data: not every client escapes it.
func ParseQuery(query string) (url.Values, error) {
	params, err := url.ParseQuery(strings.ReplaceAll(query, ";", "%3B"))
	if err != nil {
		return nil, fmt.Errorf("the query is not URL-encoded: %w", err)
	}
	return params, nil
}

// CheckUnrepeated refuses a second value for any of the names (RFC 6749 section 3.1).
func CheckUnrepeated(params url.Values, names ...string) error {
	for _, name := range names {
		if len(params[name]) > 1 {
			return fmt.Errorf("%s is given more than once", name)
		}
	}
	return nil
}

// IsExposed reports whether what is sent to redirect would cross a network unencrypted.
func IsExposed(redirect *url.URL) bool {
	addr, _ := netip.ParseAddr(redirect.Hostname())
	return redirect.Scheme == "http" && !addr.IsLoopback() && redirect.Hostname() != "localhost"
}

// Answer returns the redirect that carries a result, and the request's state, to
// the app. The app's own query stays as it is, but for the parameters that the
// result replaces and those named as stale.
func Answer(redirect *url.URL, request, result url.Values, stale ...string) string {
	if request.Has("state") {
		result.Set("state", request.Get("state"))
	}
	pairs := slices.DeleteFunc(strings.Split(redirect.RawQuery, "&"), func(pair string) bool {
		name, _, _ := strings.Cut(pair, "=")
		return pair == "" || result.Has(name) || slices.Contains(stale, name)
	})
	if len(result) > 0 {
		pairs = append(pairs, result.Encode())
	}
	target := *redirect
	target.RawQuery = strings.Join(pairs, "&")
	return target.String()
}
