package oauth

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const maxAppURLLength = 2048

var (
	schemeForm = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:/`)
	hostForm   = regexp.MustCompile(`^[a-z0-9_.-]+$`)
	// Browsers read a host whose last label is a number as an IPv4 address.
	numericHost = regexp.MustCompile(`(^|\.)(\d+|0x[0-9a-f]*)$`)
	// Browsers resolve these, which could lead out from under the client_id.
	dotSegment = regexp.MustCompile(`[/\\]\.\.?([/\\]|$)`)
	// What a browser would escape in a query.
	unescaped = regexp.MustCompile(`[^!-~]|["'<>]`)

	defaultPorts = map[string]uint64{"http": 80, "https": 443}
)

// ParseAppURL reads a client_id or a redirect_uri into one canonical form, so
// that the owner sees the host that the browser will go to, and both ends of the
// flow compare alike. Without a scheme it is https.
func ParseAppURL(param, text string) (*url.URL, error) {
	text = strings.TrimSpace(text)
	if text == "" {
		return nil, fmt.Errorf("%s is missing: expected a URL such as https://app.example.org", param)
	}
	if len(text) > maxAppURLLength {
		return nil, fmt.Errorf("%s is too long: the limit is %d bytes", param, maxAppURLLength)
	}
	u, err := canonicalURL(text)
	if err != nil {
		return nil, fmt.Errorf("%s %q %w", param, text, err)
	}
	return u, nil
}

func canonicalURL(text string) (*url.URL, error) {
	if !schemeForm.MatchString(text) {
		text = "https://" + text
	}
	u, err := url.Parse(text)
	switch {
	case err != nil || defaultPorts[u.Scheme] == 0 || u.Hostname() == "":
		return nil, errors.New("is not an http or https URL such as https://app.example.org")
	case u.User != nil:
		return nil, errors.New("must not have a user or password")
	case strings.Contains(text, "#"):
		return nil, errors.New("must not have a fragment")
	case dotSegment.MatchString(u.Path):
		return nil, errors.New("must not have . or .. in its path")
	}
	if u.Host, err = canonicalHostPort(u); err != nil {
		return nil, err
	}
	u.ForceQuery, u.RawQuery = false, unescaped.ReplaceAllStringFunc(u.RawQuery, url.PathEscape)
	if u.Path == "/" && u.RawQuery == "" {
		u.Path = ""
	} else if u.Path == "" && u.RawQuery != "" {
		u.Path = "/"
	}
	return u, nil
}

func canonicalHostPort(u *url.URL) (string, error) {
	host, ok := canonicalHost(u.Hostname())
	if !ok {
		return "", errors.New("has a host that is neither a domain name nor an IP address")
	}
	if u.Port() == "" {
		return host, nil
	}
	port, err := strconv.ParseUint(u.Port(), 10, 16)
	if err != nil || port == 0 {
		return "", errors.New("has a port that is not from 1 to 65535")
	}
	if port == defaultPorts[u.Scheme] {
		return host, nil
	}
	return fmt.Sprintf("%s:%d", host, port), nil
}

func canonicalHost(text string) (host string, ok bool) {
	if addr, err := netip.ParseAddr(text); err == nil {
		if addr.Is6() {
			return "[" + addr.String() + "]", addr.Zone() == ""
		}
		return addr.String(), true
	}
	name, err := zone.ParseName(text)
	host = name.String()
	return host, err == nil && name != zone.Root && hostForm.MatchString(host) && !numericHost.MatchString(host)
}
