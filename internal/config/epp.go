package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
)

const eppPort = 700

// EPP lets name service providers move delegated names by EPP over TLS.
type EPP struct {
	// The TCP addresses to listen on. Placeholders are expanded. Default: `:700`.
	Listen []string `json:"listen,omitempty"`
}

func (r *resolver) eppListen(c *Config) (all []caddy.NetworkAddress) {
	if c.EPP == nil {
		return nil
	}
	if c.URL == "" {
		r.ok("epp", errors.New("EPP presents the certificate of the public origin's host; set url"))
	}
	texts := c.EPP.Listen
	if len(texts) == 0 {
		texts = []string{fmt.Sprint(":", eppPort)}
	}
	for i, text := range texts {
		addr, err := parseExpanded(r, text, parseEPPListen)
		if err == nil && slices.Contains(all, addr) {
			err = fmt.Errorf("%s is listed twice; list each address once", addr)
		}
		if r.ok(Index("epp.listen", i), err) {
			all = append(all, addr)
		}
	}
	return all
}

func parseEPPListen(text string) (caddy.NetworkAddress, error) {
	addr, err := caddy.ParseNetworkAddressWithDefaults(text, "tcp", eppPort)
	isTCP := strings.HasPrefix(addr.Network, "tcp") && slices.Contains(networks, addr.Network)
	if err != nil || text == "" || !isTCP || addr.PortRangeSize() != 1 || !isListenHost(addr.Host) {
		return addr, fmt.Errorf("%q is not a TCP address to listen on; write [<host>]:<port>, such as :700 or 192.0.2.53:700", text)
	}
	return addr, nil
}
