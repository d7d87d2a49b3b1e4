package config

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

func (r *resolver) resolvers(texts []string) (all []string) {
	for i, text := range texts {
		address, err := parseExpanded(r, text, ParseResolver)
		if err == nil && slices.Contains(all, address) {
			err = fmt.Errorf("%s is listed twice; list each resolver once", address)
		}
		if r.ok(Index("resolvers", i), err) {
			all = append(all, address)
		}
	}
	return all
}

// ParseResolver returns a host and port, spelled so that equal ones are equal.
func ParseResolver(text string) (string, error) {
	host, portText, err := net.SplitHostPort(text)
	if err != nil {
		host, portText = text, strconv.Itoa(dnsPort)
		if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
			host = text[1 : len(text)-1]
		}
	}
	if port, err := strconv.ParseUint(portText, 10, 16); err == nil && port != 0 {
		if addr, err := netip.ParseAddr(host); err == nil {
			return netip.AddrPortFrom(addr.Unmap(), uint16(port)).String(), nil
		}
		if name, err := parseHostName(host); err == nil {
			return fmt.Sprintf("%s:%d", name, port), nil
		}
	}
	return "", fmt.Errorf("%q is not the address of a resolver; write <host>[:<port>], such as 192.0.2.1, 2001:db8::1 or [::1]:5353", text)
}
