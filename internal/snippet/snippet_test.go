package snippet

import (
	"net/url"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

func allOn(path string) Server {
	base := &url.URL{Scheme: "https", Host: "dns.example.com", Path: path}
	return Server{NameDrop: base, DETH: base, DynDNS: base, Update: &Endpoint{"ns1.example.com", 53}}
}

func grant(t *testing.T, kind access.Credential, scope access.Scope) *access.Grant {
	return &access.Grant{
		ID: "id", Domain: zonetest.Name(t, "example.com"), Name: zonetest.Name(t, "home.example.com"),
		Scopes: []access.Scope{scope}, Credential: kind,
	}
}

func TestSnippetsFollowTheKindTheScopesAndTheDoors(t *testing.T) {
	on := allOn("/base")
	for _, test := range []struct {
		server     Server
		kind       access.Credential
		scope      access.Scope
		want, note string
	}{
		{on, access.CredentialToken, access.ScopeHosts, "curl caddyfile deth ddclient router", ""},
		{on, access.CredentialToken, access.ScopeACME, "curl caddyfile deth", ""},
		{on, access.CredentialDigest, access.ScopeRecords, "deth", ""},
		{on, access.CredentialTSIG, access.ScopeACME, "key-file nsupdate certbot", ""},
		{on, access.CredentialTSIG, access.ScopeHosts, "key-file nsupdate", ""},
		{Server{DynDNS: on.DynDNS}, access.CredentialToken, access.ScopeRecords, "ddclient router", ""},
		{Server{Update: on.Update}, access.CredentialToken, access.ScopeRecords, "", "namedrop_dyndns"},
		{Server{NameDrop: on.NameDrop}, access.CredentialDigest, access.ScopeRecords, "", "namedrop_deth"},
		{Server{NameDrop: on.NameDrop}, access.CredentialTSIG, access.ScopeRecords, "", "dns_update"},
	} {
		var ids []string
		for _, s := range test.server.For(grant(t, test.kind, test.scope), "secret") {
			ids = append(ids, s.ID)
		}
		got, note := strings.Join(ids, " "), test.server.Note(test.kind)
		if got != test.want || !strings.Contains(note, test.note) || (note == "") != (test.note == "") {
			t.Errorf("%s with %s: got %q and the note %q, want %q and %q", test.kind, test.scope, got, note, test.want, test.note)
		}
	}
}

func TestSnippetsSpellOutOddAddresses(t *testing.T) {
	for _, test := range []struct {
		path string
		kind access.Credential
		want string
	}{
		{"", access.CredentialToken, "dns namedrop https://dns.example.com/. secret"},
		{"", access.CredentialToken, "ssl=yes\nprotocol=dyndns2\nserver=dns.example.com\nscript=/\n"},
		{"", access.CredentialToken, "https://id:secret@dns.example.com/?hostname=home.example.com"},
		{"/a&b", access.CredentialDigest, "curl 'https://dns.example.com/a&b/' --digest -u id:secret"},
		{"", access.CredentialTSIG, "IP address in place of ns1.example.com"},
	} {
		var all string
		for _, s := range allOn(test.path).For(grant(t, test.kind, access.ScopeRecords), "secret") {
			all += s.Hint + "\n" + s.Text + "\n"
		}
		if !strings.Contains(all, test.want) {
			t.Errorf("%q is missing from:\n%s", test.want, all)
		}
	}
}
