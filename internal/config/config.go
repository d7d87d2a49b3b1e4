// Package config defines the JSON of the namedrop app, and turns it into
// checked settings. It reads the environment and zone files, and binds and
// writes nothing.
//
// Of this project it may import internal/zone, internal/zonefile, internal/hosted,
// internal/transfer, internal/tsig and internal/access.
// Each concern has a file with its JSON types and a method of
// resolver, which Config.resolve calls.
package config

import (
	"errors"
	"net/url"
	"slices"

	"github.com/caddyserver/caddy/v2"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/transfer"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Config holds the JSON fields of the namedrop app. It has no exported methods,
// since the app embeds it and they would become public.
type Config struct {
	// The public origin of the HTTP handlers, such as
	// `https://dns.example.com`: a scheme, a host and perhaps a port.
	// Placeholders are expanded.
	URL string `json:"url,omitempty"`

	// The addresses on which to answer DNS queries. Each means both UDP and
	// TCP, unless it starts with a network such as `udp/` or `tcp/`.
	// Placeholders are expanded. Default: `:53`, or none if every zone has a
	// provider and `dns_update` is off.
	Listen []string `json:"listen,omitempty"`

	// The name servers of the zones. They become each zone's NS records, and
	// the first is named in its SOA record.
	Nameservers []Nameserver `json:"nameservers,omitempty"`

	// The recursive resolvers that are asked about names outside the zones,
	// such as the targets of ALIAS records, in order of preference. Each is a
	// host, with port 53 unless it has one. Placeholders are expanded.
	// Default: those in `/etc/resolv.conf`.
	Resolvers []string `json:"resolvers,omitempty"`

	// The users who sign in with a password. An owner who is not listed signs
	// in by one-time link or through single sign-on.
	Users []User `json:"users,omitempty"`

	// The zones to serve. A zone that is removed keeps its stored records.
	Zones []Zone `json:"zones,omitempty"`

	// The zone of temporary names. Without it, none are offered.
	IPZone *IPZone `json:"ip_zone,omitempty"`

	// Take changes by DNS UPDATE (RFC 2136) at the `listen` addresses. Each
	// must be signed with a grant's TSIG key, and is held to that grant.
	DNSUpdate bool `json:"dns_update,omitempty"`

	// Let name service providers move delegated names by EPP. It needs `url`,
	// whose host is the name in its TLS certificate.
	EPP *EPP `json:"epp,omitempty"`

	// Bounds on what callers may do. Each has a default.
	Limits Limits `json:"limits,omitzero"`

	// At start, print a one-time sign-in link for each owner who has no
	// password. Whoever reads the output can use the links, so this is for
	// trying things out. It needs `url`.
	PrintLoginLinks bool `json:"print_login_links,omitempty"`
}

// Settings are a Config with its placeholders expanded, its files read, its
// defaults filled in and every value checked.
type Settings struct {
	// URL has only a scheme and a host, spelled as a browser's Origin header
	// spells them. It is nil if the config has none.
	URL *url.URL
	// Listen has an address for each socket: one port, and a network that
	// is udp or tcp, perhaps followed by 4 or 6.
	Listen          []caddy.NetworkAddress
	Catalog         *zone.Catalog
	Passwords       map[access.User]Password
	Limits          access.Limits
	PrintLoginLinks bool
	DNSUpdate       bool
	// Providers says who operates each name server.
	Providers map[zone.Name]access.User
	// Resolvers each have a host and a port. None means the system's.
	Resolvers []string
	Transfers transfer.Policies
	// EPPListen is empty if EPP is off. Otherwise URL is set.
	EPPListen []caddy.NetworkAddress
	// DNSHost and DNSPort are where clients reach the DNS server.
	DNSHost string
	DNSPort uint
}

// OwnersWithoutPassword returns, in order, the zones' owners who are not among the users.
func (s *Settings) OwnersWithoutPassword() (owners []access.User) {
	for _, z := range s.Catalog.Zones() {
		if _, has := s.Passwords[access.User(z.Owner)]; !has && z.Owner != "" {
			owners = append(owners, access.User(z.Owner))
		}
	}
	slices.Sort(owners)
	return slices.Compact(owners)
}

// Resolve returns the settings that c stands for, or a *FieldError.
func Resolve(c *Config) (*Settings, error) {
	return c.resolve(&resolver{replacer: caddy.NewReplacer()})
}

// Check finds the faults that c has on any machine. It is Resolve without the
// values that hold placeholders and without zone files.
func Check(c *Config) error {
	_, err := c.resolve(&resolver{})
	return err
}

func (c *Config) resolve(r *resolver) (*Settings, error) {
	s := &Settings{
		Listen:          r.listen(c.Listen),
		Resolvers:       r.resolvers(c.Resolvers),
		Passwords:       r.passwords(c.Users),
		Providers:       r.providers(c.Users),
		Limits:          r.limits(c.Limits),
		PrintLoginLinks: c.PrintLoginLinks,
		DNSUpdate:       c.DNSUpdate,
	}
	var layout zone.Layout
	s.URL, layout.ServiceHost = r.origin(c.URL)
	layout.Nameservers = r.nameservers(c.Nameservers)
	layout.Zones = r.withIPZone(r.zones(c.Zones), c.IPZone)
	s.Transfers = r.transfers(c)
	s.EPPListen = r.eppListen(c)
	if c.PrintLoginLinks && c.URL == "" {
		r.ok("print_login_links", errors.New("a link needs the public origin; set url"))
	}
	if r.err == nil {
		s.Catalog = r.catalog(layout)
	}
	if r.err != nil {
		return nil, r.err
	}
	if len(c.Listen) == 0 && !c.DNSUpdate && allHosted(s.Catalog) {
		s.Listen = nil
	}
	s.DNSHost, s.DNSPort = dnsEndpoint(s.Listen, layout.Nameservers)
	return s, nil
}
