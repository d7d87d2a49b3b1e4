package access

import (
	"crypto/rand"
	"fmt"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Scope is a kind of record that a grant covers.
type Scope string

// The scopes.
const (
	ScopeHosts   Scope = "namedrop-hosts"
	ScopeMail    Scope = "namedrop-mail"
	ScopeACME    Scope = "namedrop-acme"
	ScopeAtproto Scope = "namedrop-atproto-handle"
	// ScopeRecords covers every type. An owner can issue it; an app cannot ask for it.
	ScopeRecords Scope = "records"
)

// AppScopes returns the scopes that an app can ask for.
func AppScopes() []Scope { return []Scope{ScopeHosts, ScopeMail, ScopeACME, ScopeAtproto} }

// AllScopes returns the scopes that an owner can issue.
func AllScopes() []Scope { return append(AppScopes(), ScopeRecords) }

// ParseScopes reads at least one scope from those allowed, and drops repeats.
func ParseScopes(words []string, allowed []Scope) ([]Scope, error) {
	var scopes []Scope
	for _, word := range words {
		scope := Scope(strings.ToLower(strings.TrimSpace(word)))
		if scope == "subdomain" { // its name in early clients
			scope = ScopeHosts
		}
		if !slices.Contains(allowed, scope) {
			return nil, fmt.Errorf("scope %q is not offered: expected some of %s", word, JoinScopes(allowed))
		}
		if !slices.Contains(scopes, scope) {
			scopes = append(scopes, scope)
		}
	}
	if len(scopes) == 0 {
		return nil, fmt.Errorf("no scope is given: expected some of %s", JoinScopes(allowed))
	}
	return scopes, nil
}

// JoinScopes lists scopes with spaces between, as OAuth does.
func JoinScopes(scopes []Scope) string {
	words := make([]string, len(scopes))
	for i, scope := range scopes {
		words[i] = string(scope)
	}
	return strings.Join(words, " ")
}

// Covers reports whether the scope includes r, wherever it is granted. For a
// record without data, it reports whether it includes any value of that set.
func (s Scope) Covers(r zone.Record) bool {
	label := r.Name.Label()
	textOrAlias := r.Type == zone.TypeTXT || r.Type == zone.TypeCNAME
	switch s {
	case ScopeHosts:
		return r.Type.IsHost() && !r.Name.HasLabel(isUnderscored)
	case ScopeMail:
		dkim := r.Name.Parent().HasLabel(func(label string) bool { return label == "_domainkey" })
		if label == zone.ChallengeLabel { // a certificate is no part of mail
			return false
		}
		return r.Type == zone.TypeMX || textOrAlias && (dkim || label == "_dmarc") || hasText(r, zone.Record.IsSPF)
	case ScopeACME:
		return textOrAlias && label == zone.ChallengeLabel
	case ScopeAtproto:
		return label == "_atproto" && hasText(r, isDID)
	}
	return s == ScopeRecords
}

// SampleNames returns a name under the grant of each kind that [Scope.Covers]
// tells apart. The plain one is random, so that nobody has fixed or claimed it.
func (g *Grant) SampleNames() []zone.Name {
	plain := g.Name.Child(strings.ToLower(rand.Text()))
	return []zone.Name{g.Name, plain, plain.Child(zone.ChallengeLabel), plain.Child("_dmarc"), plain.Child("_atproto")}
}

func isUnderscored(label string) bool { return strings.HasPrefix(label, "_") }

func hasText(r zone.Record, match func(zone.Record) bool) bool {
	return r.Type == zone.TypeTXT && (r.Data == "" || match(r))
}

func isDID(r zone.Record) bool { return strings.HasPrefix(r.Text(), "did=") }
