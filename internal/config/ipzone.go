package config

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/caddyserver/caddy/v2"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	defaultLifetime = time.Hour
	// minLifetime is what the NameDrop protocol promises a client.
	minLifetime = 5 * time.Minute
	// longestAddressLabel is that of an IPv6 address.
	longestAddressLabel = "ffff-ffff-ffff-ffff-ffff-ffff-ffff-ffff"
)

// An IPZone gives callers a temporary name for their address, such as
// `192-0-2-7.ip.example.net`.
type IPZone struct {
	// The zone's name, such as `ip.example.net`. It may lie inside another zone.
	Name string `json:"name"`

	// How long a name resolves after its address last asked for it. At least
	// 5 minutes. Default: 1 hour.
	Lifetime caddy.Duration `json:"lifetime,omitempty"`

	// The networks, in CIDR notation, and single addresses that get no name.
	// Placeholders are expanded.
	Deny []string `json:"deny,omitempty"`

	// Answer for every address that is not denied, whether or not it has
	// asked, and for the names below an address's name.
	EveryAddress bool `json:"every_address,omitempty"`

	// The secondaries that may copy the zone. Without it, transfers are refused.
	Transfer *Transfer `json:"transfer,omitempty"`

	// Sign the zone's answers, with a key that is made once and kept in storage.
	// `caddy namedrop ds` shows the record to enter in the parent zone.
	DNSSEC bool `json:"dnssec,omitempty"`
}

// withIPZone returns zones and the IP zone, if there is one.
func (r *resolver) withIPZone(zones []zone.Spec, z *IPZone) []zone.Spec {
	if z == nil {
		return zones
	}
	apex, err := parseIPZoneName(z.Name, zones)
	r.ok("ip_zone.name", err)
	policy := &zone.IPPolicy{Lifetime: cmp.Or(time.Duration(z.Lifetime), defaultLifetime), EveryAddress: z.EveryAddress}
	if policy.Lifetime < minLifetime {
		r.ok("ip_zone.lifetime", fmt.Errorf("a lifetime of %s is too short: clients count on 5 minutes", policy.Lifetime))
	}
	for i, text := range z.Deny {
		if network, err := parseExpanded(r, text, parseNetwork); r.ok(Index("ip_zone.deny", i), err) {
			policy.Deny = append(policy.Deny, network)
		}
	}
	return append(zones, zone.Spec{Apex: apex, IP: policy, Signed: z.DNSSEC})
}

func parseIPZoneName(text string, zones []zone.Spec) (zone.Name, error) {
	apex, err := parseHostName(text)
	if err != nil {
		return "", err
	}
	if slices.ContainsFunc(zones, func(z zone.Spec) bool { return z.Apex == apex }) {
		return "", fmt.Errorf("%s is also a zone; give the IP zone a name of its own, such as ip.%[1]s", apex)
	}
	if _, err := zone.ParseHost(longestAddressLabel, apex); err != nil {
		return "", fmt.Errorf("%s is too long to leave room for an IPv6 address", apex)
	}
	return apex, nil
}

// parseNetwork reads a network or an address. An IPv4-mapped one becomes IPv4,
// as callers' addresses do.
func parseNetwork(text string) (netip.Prefix, error) {
	network, err := netip.ParsePrefix(text)
	if addr, addrErr := netip.ParseAddr(text); addrErr == nil {
		network, err = addr.Prefix(addr.BitLen())
	}
	if err != nil {
		return netip.Prefix{}, fmt.Errorf("%q is not a network such as 192.0.2.0/24, nor an address", text)
	}
	if network = network.Masked(); network.Addr().Is4In6() {
		network = netip.PrefixFrom(network.Addr().Unmap(), network.Bits()-96)
	}
	return network, nil
}
