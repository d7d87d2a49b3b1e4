package pages

import (
	"fmt"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// ScopeWords tell an owner what the holder of a scope can do.
type ScopeWords struct{ Title, Detail string }

var scopeWords = map[access.Scope]ScopeWords{
	access.ScopeHosts:   {"Choose the servers behind the name", "It decides what visitors see, and can get certificates that way. A, AAAA, CNAME and ALIAS records."},
	access.ScopeMail:    {"Set up mail", "It decides where mail is delivered, and who may send as this name. MX, SPF, DKIM and DMARC records."},
	access.ScopeACME:    {"Get TLS certificates", "It can prove to a certificate authority that it controls the name. ACME challenge records."},
	access.ScopeAtproto: {"Use the name as an AT Protocol handle", "It decides which account, on Bluesky for instance, has this name. The _atproto record."},
	access.ScopeRecords: {"Change any record", "It can do all of the above, and set records of every other type."},
}

// WordsFor describes a scope.
func WordsFor(scope access.Scope) ScopeWords { return scopeWords[scope] }

// ParseHost returns the name in domain that a form's host field stands for.
// People type the whole name as often as its first part.
func ParseHost(text string, domain zone.Name) (zone.Name, error) {
	if full, err := zone.ParseName(text); err == nil && full.Within(domain) {
		return full, nil
	}
	name, err := zone.ParseHost(text, domain)
	switch {
	case err != nil || name.Within(domain):
		return name, err
	case name.Parent() == zone.Root: // one label with a final dot
		return zone.ParseHost(name.String(), domain)
	}
	return "", fmt.Errorf("%s is not part of %s", name, domain)
}
