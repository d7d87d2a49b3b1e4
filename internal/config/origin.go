package config

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"strconv"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

var defaultPorts = map[string]uint64{"http": 80, "https": 443}

// origin returns the public origin, and its host unless that is an address.
func (r *resolver) origin(text string) (*url.URL, zone.Name) {
	if text == "" {
		return nil, ""
	}
	u, err := parseExpanded(r, text, parseOrigin)
	if !r.ok("url", err) {
		return nil, ""
	}
	if _, err := netip.ParseAddr(u.Hostname()); err == nil {
		return u, ""
	}
	host, err := zone.ParseName(u.Hostname())
	r.ok("url", err)
	return u, host
}

func parseOrigin(text string) (*url.URL, error) {
	if strings.Contains(text, "@") {
		return nil, errors.New("an origin has no user or password; write one such as https://dns.example.com")
	}
	u, err := url.Parse(text)
	if err != nil || defaultPorts[u.Scheme] == 0 || u.Hostname() == "" {
		return nil, fmt.Errorf("%q is not an http or https origin such as https://dns.example.com", text)
	}
	if u.Path != "" && u.Path != "/" || u.RawQuery != "" || u.Fragment != "" {
		return nil, fmt.Errorf("%q is more than an origin; write %s://%s, and set a path with the directive's base_path", text, u.Scheme, u.Host)
	}
	host, err := canonicalHost(u.Hostname())
	if err != nil {
		return nil, err
	}
	if u.Port() != "" {
		port, err := strconv.ParseUint(u.Port(), 10, 16)
		if err != nil || port == 0 {
			return nil, fmt.Errorf("the port of %q is not from 1 to 65535", text)
		}
		if port != defaultPorts[u.Scheme] {
			host += ":" + strconv.FormatUint(port, 10)
		}
	}
	return &url.URL{Scheme: u.Scheme, Host: host}, nil
}

func canonicalHost(text string) (string, error) {
	if addr, err := netip.ParseAddr(text); err == nil {
		if addr.Is6() {
			return "[" + addr.String() + "]", nil
		}
		return addr.String(), nil
	}
	name, err := parseHostName(text)
	return name.String(), err
}

// parseHostName parses the name of one machine or zone. A mistyped address
// would otherwise pass for a name.
func parseHostName(text string) (zone.Name, error) {
	name, err := zone.ParseName(text)
	if err == nil && (strings.Trim(name.String(), "0123456789.") == "" || strings.ContainsAny(name.String(), `*\/`)) {
		err = fmt.Errorf("%q is not a domain name such as example.com", text)
	}
	return name, err
}
