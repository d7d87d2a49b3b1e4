package access

import (
	"slices"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Grant is an owner's permission: some scopes on a name and all below it.
// A stored Grant is never modified; a change stores a new one.
type Grant struct {
	ID string `json:"id"`
	// Version counts the grant's changes, so that of two made from the same
	// version only one takes effect.
	Version int `json:"version"`
	// Owner is who owned Name when it was granted.
	Owner User `json:"owner,omitempty"`
	// Claim is the id of the claim that held Name then, if any.
	Claim string `json:"claim,omitempty"`
	// Domain is the zone that holds Name. Clients give hosts relative to it.
	Domain zone.Name `json:"domain"`
	Name   zone.Name `json:"name"`
	Scopes []Scope   `json:"scopes"`
	// Hosts is set if the scopes are templates. They may be applied to these
	// names only, which lie at or below Name.
	Hosts []zone.Name `json:"hosts,omitempty"`
	// Client is the app's client_id; empty for a token that was issued directly.
	Client string `json:"client,omitempty"`
	Label  string `json:"label,omitempty"`
	// Credential is the kind of secret that the holder has.
	Credential Credential `json:"credential,omitempty"`

	Created  time.Time `json:"created"`
	LastUsed time.Time `json:"last_used,omitzero"`
	Expires  time.Time `json:"expires,omitzero"`
	// Pending is set from the owner's approval until the app swaps its code.
	Pending bool `json:"pending,omitempty"`
	// Refreshed is the hash of the refresh token last used. It stays good, and
	// so do its successors, until one of those is used.
	Refreshed Hash `json:"refreshed,omitempty"`
}

// Host returns Name relative to Domain; "" at the apex.
func (g *Grant) Host() string { return g.Name.Relative(g.Domain) }

// Covers reports whether the grant's name and scopes include r.
func (g *Grant) Covers(r zone.Record) bool {
	return r.Name.Within(g.Name) && slices.ContainsFunc(g.Scopes, func(s Scope) bool { return s.Covers(r) })
}

// Expired reports whether the grant's time is over.
func (g *Grant) Expired(now time.Time) bool { return ended(g.Expires, now) }

func ended(expires, now time.Time) bool { return !expires.IsZero() && !now.Before(expires) }
