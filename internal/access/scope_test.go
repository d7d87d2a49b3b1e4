package access

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

func record(t *testing.T, line string) zone.Record {
	t.Helper()
	return zonetest.Records(t, zonetest.Name(t, "example.com"), line)[0]
}

func TestEachScopeCoversOnlyItsRecords(t *testing.T) {
	for want, lines := range map[Scope][]string{
		ScopeHosts: {"@ A 192.0.2.1", "*.app AAAA 2001:db8::1", "www CNAME example.net.", "@ ALIAS example.net.", "a_b A 192.0.2.1"},
		ScopeMail: {
			"@ MX 10 mail", `@ TXT "v=spf1 -all"`, `shop TXT "V=SPF1"`, `@ TXT "v=sp" "f1 -all"`,
			`s1._domainkey TXT "p=abc"`, "a.b._DomainKey.shop CNAME example.net.", `_dmarc TXT "v=DMARC1"`, "_dmarc.shop CNAME example.net.",
		},
		ScopeACME:    {`_acme-challenge TXT "x"`, "_ACME-challenge.www CNAME example.net.", `_acme-challenge TXT "v=spf1"`, `_acme-challenge._domainkey TXT "x"`},
		ScopeAtproto: {`_atproto TXT "did=did:plc:abc"`, `_atproto.me TXT "did="`},
		ScopeRecords: {
			`@ TXT "verify=abc"`, `@ TXT "v=spf10"`, `@ TXT "did=did:plc:abc"`, `@ CAA 0 issue "example.net"`, "sub NS example.net.",
			"_sip._tcp SRV 0 0 5060 sip", "_x A 192.0.2.1", "a._x CNAME example.net.", "s1._domainkey A 192.0.2.1", `x._dmarc TXT "x"`,
			`x._acme-challenge TXT "x"`, "_acme-challenge MX 10 mail", `_atproto TXT "other"`, "_atproto CNAME example.net.",
		},
	} {
		for _, line := range lines {
			for _, scope := range append(AllScopes(), "unknown") {
				if got := scope.Covers(record(t, line)); got != (scope == want || scope == ScopeRecords) {
					t.Errorf("%s covers %s: got %t", scope, line, got)
				}
			}
		}
	}
}

func TestAScopeCoversASetIfItCoversAnyValue(t *testing.T) {
	set := zone.Record{Name: zonetest.Name(t, "example.com"), Type: zone.TypeTXT}
	for _, scope := range AppScopes() {
		if got := scope.Covers(set); got != (scope == ScopeMail) {
			t.Errorf("%s covers the TXT set of the apex: got %t", scope, got)
		}
	}
}

func TestAGrantCoversWholeLabelsAtAndBelowItsName(t *testing.T) {
	grant := Grant{Name: zonetest.Name(t, "app.example.com"), Scopes: []Scope{ScopeHosts, ScopeACME}}
	for line, want := range map[string]bool{
		"app A 192.0.2.1":             true,
		"a.b.APP A 192.0.2.1":         true,
		`_acme-challenge.app TXT "x"`: true,
		"app MX 10 mail":              false,
		"myapp A 192.0.2.1":           false,
		`my\.app A 192.0.2.1`:         false,
		"* A 192.0.2.1":               false,
		"@ A 192.0.2.1":               false,
	} {
		if got := grant.Covers(record(t, line)); got != want {
			t.Errorf("%s: got %t", line, got)
		}
	}
}

func TestGrantsAndSecretsEndAtTheirTimeOrNever(t *testing.T) {
	end := time.Unix(1_800_000_000, 0)
	for _, test := range []struct {
		expires, now time.Time
		want         bool
	}{{end, end.Add(-1), false}, {end, end, true}, {time.Time{}, end, false}} {
		grant, secret := Grant{Expires: test.expires}, Secret{Expires: test.expires}
		if grant.Expired(test.now) != test.want || secret.Expired(test.now) != test.want {
			t.Errorf("ending at %v, expired at %v: want %t", test.expires, test.now, test.want)
		}
	}
}

func TestScopesAreReadAsTypedWithoutRepeats(t *testing.T) {
	got, err := ParseScopes([]string{" NameDrop-Mail ", "subdomain", "namedrop-hosts"}, AppScopes())
	if want := []Scope{ScopeMail, ScopeHosts}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func TestARefusedScopeNamesThoseOffered(t *testing.T) {
	for _, words := range [][]string{nil, {""}, {"records"}, {"namedrop-hosts", "namedrop-all"}} {
		if _, err := ParseScopes(words, AppScopes()); err == nil || !strings.Contains(err.Error(), JoinScopes(AppScopes())) {
			t.Errorf("%q: got %v", words, err)
		}
	}
}
