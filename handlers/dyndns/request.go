package dyndns

import (
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// placeholder matches what a router leaves in its update URL where it has no
// address to fill in.
var placeholder = regexp.MustCompile(`^(<\w+>|\[\w+\]|\{\w+\}|__\w+__)$`)

// A request asks that some hosts get some addresses.
type request struct {
	hosts []string     // as sent, since each has its own line in the reply
	addrs []netip.Addr // at least one, in order
}

func readRequest(w http.ResponseWriter, r *http.Request, limit int64) (request, error) {
	text := r.URL.RawQuery
	if r.Method == http.MethodPost {
		body, err := web.ReadBody(w, r, limit)
		if err != nil {
			return request{}, err
		}
		if err := checkForm(r, body); err != nil {
			return request{}, err
		}
		text += "&" + strings.TrimSpace(string(body))
	}
	params, err := parseParams(text)
	if err != nil {
		return request{}, err
	}
	if strings.EqualFold(params.Get("offline"), "yes") {
		return request{}, authority.Errorf(authority.Invalid, "offline is not supported; the owner can delete the records")
	}
	addrs, err := addresses(params, web.ClientIP(r))
	return request{hosts: items(params["hostname"]), addrs: addrs}, err
}

// parseParams gives keys in lower case. To skip a parameter that is broken, or
// is typed another way, would update another name, or to another address.
func parseParams(text string) (url.Values, error) {
	params := url.Values{}
	for pair := range strings.SplitSeq(text, "&") { // one by one, to keep the hosts in order
		parsed, err := url.ParseQuery(pair)
		if err != nil {
			return nil, authority.Errorf(authority.Invalid, "the parameters cannot be read: %v", err)
		}
		for key := range parsed {
			params.Add(strings.ToLower(strings.TrimSpace(key)), parsed.Get(key))
		}
	}
	return params, nil
}

func checkForm(r *http.Request, body []byte) error {
	const form = "application/x-www-form-urlencoded"
	if len(body) > 0 && !strings.HasPrefix(strings.ToLower(r.Header.Get("Content-Type")), form) {
		return authority.Errorf(authority.Invalid, "the body is not a form: expected %s, or parameters in the URL", form)
	}
	return nil
}

// items splits the values of a parameter at commas, and drops what is blank.
func items(values []string) (found []string) {
	for item := range strings.SplitSeq(strings.Join(values, ","), ",") {
		if item = strings.TrimSpace(item); item != "" {
			found = append(found, item)
		}
	}
	return found
}

// addresses returns those that params give, or else the caller's own.
func addresses(params url.Values, caller netip.Addr) ([]netip.Addr, error) {
	either, err := parseAddresses(params, "myip")
	if err != nil {
		return nil, err
	}
	six, err := parseAddresses(params, "myipv6")
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(six, netip.Addr.Is4); i >= 0 {
		return nil, authority.Errorf(authority.Invalid, "myipv6 has %s: expected an IPv6 address", six[i])
	}
	addrs := slices.Concat(either, six)
	slices.SortFunc(addrs, netip.Addr.Compare)
	switch {
	case len(addrs) > 0:
		return slices.Compact(addrs), nil
	case !caller.IsValid():
		return nil, authority.Errorf(authority.Invalid, "this connection has no IP address: give one as myip")
	case caller.Is4() && params.Has("myipv6") && !params.Has("myip"):
		return nil, authority.Errorf(authority.Invalid, "myipv6 has no address, and the request came over IPv4")
	}
	return []netip.Addr{caller}, nil
}

// parseAddresses skips the ways in which routers say that they have none.
func parseAddresses(params url.Values, key string) (addrs []netip.Addr, err error) {
	for _, item := range items(params[key]) {
		if placeholder.MatchString(item) {
			continue
		}
		addr, err := netip.ParseAddr(strings.Trim(item, "[]"))
		if err != nil || addr.Zone() != "" {
			return nil, authority.Errorf(authority.Invalid, "%s has %q: expected an address such as 192.0.2.1 or 2001:db8::1", key, item)
		}
		if addr = addr.Unmap(); !addr.IsUnspecified() {
			addrs = append(addrs, addr)
		}
	}
	return addrs, nil
}

// parseHostname reads a full name, which has a dot.
func parseHostname(text string) (zone.Name, error) {
	name, err := zone.ParseName(text)
	if err != nil {
		return "", authority.Errorf(authority.Invalid, "hostname: %v", err)
	}
	if name == zone.Root || name.Parent() == zone.Root && !strings.HasSuffix(text, ".") {
		return "", authority.Errorf(authority.Invalid, "hostname %q is not a full name: expected one such as home.example.com", text)
	}
	return name, nil
}
