// Package snippet writes what the usual clients need to use a new credential.
// The console, the CLI and the admin API all show these.
//
// It does no I/O, and may import internal/access and internal/zone.
package snippet

import (
	"net/url"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Snippet is text to paste into one client.
type Snippet struct {
	// ID names the snippet for programs.
	ID    string `json:"id"`
	Title string `json:"title"`
	Hint  string `json:"hint"`
	Text  string `json:"text"`
}

// Server says where clients find each door. One that is off is nil.
type Server struct {
	// The paths have no final slash.
	NameDrop, DETH, DynDNS *url.URL
	Update                 *Endpoint
}

// Endpoint is where DNS messages go. Host is an IP address if one is known.
type Endpoint struct {
	Host string
	Port uint
}

// Accepts reports whether a door that takes this kind of credential is on.
func (s Server) Accepts(kind access.Credential) bool {
	switch kind {
	case access.CredentialDigest:
		return s.DETH != nil
	case access.CredentialTSIG:
		return s.Update != nil
	}
	return s.NameDrop != nil || s.DETH != nil || s.DynDNS != nil
}

// Note says what to configure before this kind of credential works, if anything.
func (s Server) Note(kind access.Credential) string {
	switch {
	case s.Accepts(kind):
		return ""
	case kind == access.CredentialDigest:
		return "DETH is off, and nothing else takes a Digest password. Set url, and add the namedrop_deth directive to that site."
	case kind == access.CredentialTSIG:
		return "DNS UPDATE is off, and nothing else takes this key. Add the dns_update option to the namedrop app."
	}
	return "No door that takes a token has an address. Set url, and add the namedrop, namedrop_deth or namedrop_dyndns directive to that site."
}

// For returns the snippets for a grant and its secret, for the doors that are on.
func (s Server) For(g *access.Grant, secret string) (all []Snippet) {
	h := holder{g, secret}
	switch {
	case !s.Accepts(g.Credential):
		return nil
	case g.Credential == access.CredentialDigest:
		return []Snippet{h.deth(s.DETH, "--digest -u "+g.ID+":"+secret)}
	case g.Credential == access.CredentialTSIG:
		all = []Snippet{h.keyFile(), h.nsupdate(s.Update)}
		if h.getsCertificates() {
			all = append(all, h.certbot(s.Update))
		}
		return all
	}
	if s.NameDrop != nil {
		all = append(all, h.curl(s.NameDrop), h.caddyfile(s.NameDrop))
	}
	if s.DETH != nil {
		all = append(all, h.deth(s.DETH, h.bearer()))
	}
	if s.DynDNS != nil && g.Covers(zone.Record{Name: g.Name, Type: zone.TypeA}) {
		all = append(all, h.ddclient(s.DynDNS), h.router(s.DynDNS))
	}
	return all
}

// A holder has a grant's secret.
type holder struct {
	*access.Grant
	secret string
}

func (h holder) getsCertificates() bool {
	return h.Covers(zone.Record{Name: h.Name.Child(zone.ChallengeLabel), Type: zone.TypeTXT})
}
