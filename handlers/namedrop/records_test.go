package namedrop_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"
)

func a(value string) record   { return record{Type: "A", Value: value} }
func txt(value string) record { return record{Type: "TXT", Value: value} }

// at moves a record to a name below the call's host.
func at(labels string, r record) record {
	r.Host = labels + ".{{host}}"
	return r
}

func TestCreateRefusesARecordThatExists(t *testing.T) {
	h := newHolder(t)
	h.want(h.call("create", a("192.0.2.1")), "H A 192.0.2.1")
	h.want(h.call("create", a("192.0.2.2")), "H A 192.0.2.2")
	if got := wantError(t, h.call("create", a("192.0.2.3"), a("192.0.2.1")), http.StatusConflict); got.Requested.Value != "192.0.2.1" {
		t.Errorf("the error blames %v", got.Requested)
	}
	h.WantAnswer(t, h.name(), dns.TypeA, "192.0.2.1", "192.0.2.2")
}

func TestSetReplacesOnlyTheNamedSets(t *testing.T) {
	h := newHolder(t)
	h.call("create", a("192.0.2.1"), a("192.0.2.2"), record{Type: "AAAA", Value: "2001:db8::1"}, txt("note")).Records(t)
	h.want(h.call("set", a("192.0.2.3"), a("192.0.2.1")), "H A 192.0.2.3", "H A 192.0.2.1")
	for range 2 {
		h.want(h.call("set", a("192.0.2.4")), "H A 192.0.2.4")
	}
	h.want(h.call("get"), "H A 192.0.2.4", "H AAAA 2001:db8::1", "H TXT note")
}

func TestDeleteReturnsWhatWasThere(t *testing.T) {
	h := newHolder(t)
	h.call("create", a("192.0.2.1"), a("192.0.2.2"), a("192.0.2.3"), txt("note")).Records(t)
	h.want(h.call("delete", a("192.0.2.1"), a("192.0.2.9")), "H A 192.0.2.1")
	h.want(h.call("delete", a("192.0.2.1")))
	h.want(h.call("delete", a("")), "H A 192.0.2.2", "H A 192.0.2.3")
	h.want(h.call("get"), "H TXT note")
}

func TestChallengesCreatedAtOnceAreAllServed(t *testing.T) {
	h := newHolder(t, "namedrop-acme")
	t.Run("create", func(t *testing.T) {
		for i := range 5 {
			t.Run(fmt.Sprint(i), func(t *testing.T) {
				t.Parallel()
				h.Call(t, "create-records", h.token, at("_acme-challenge", txt(fmt.Sprint(i)))).Records(t)
			})
		}
	})
	h.WantAnswer(t, "_acme-challenge."+h.name(), dns.TypeTXT, `"0"`, `"1"`, `"2"`, `"3"`, `"4"`)
	for range 2 {
		h.call("delete", at("_acme-challenge", txt("2"))).Records(t)
	}
	h.WantAnswer(t, "_acme-challenge."+h.name(), dns.TypeTXT, `"0"`, `"1"`, `"3"`, `"4"`)
}

func TestChallengeDoesNotHideAWildcard(t *testing.T) {
	h := newHolder(t, "namedrop-hosts", "namedrop-acme")
	h.call("create", at("*", a("192.0.2.1")), at("_acme-challenge.api", txt("proof"))).Records(t)
	h.WantAnswer(t, "api."+h.name(), dns.TypeA, "192.0.2.1")
}

func TestBadRecordIsNamedAndNothingChanges(t *testing.T) {
	h := newHolder(t)
	for _, bad := range []record{
		a("192.0.2.999"), a("2001:db8::1"), a(""), {Type: "AAAA", Value: "192.0.2.1"}, {Type: "BOGUS", Value: "x"},
		{Value: "192.0.2.9"}, at("two words", a("192.0.2.9")), at(strings.Repeat("x", 64), a("192.0.2.9")),
		{Type: "A", Value: "192.0.2.9", TTL: -1}, {Type: "MX", Value: "mail.example.org", Priority: 70000},
		{Type: "MX", Value: "5 mail.example.org", Priority: 10}, {Type: "CAA", Value: "issue"},
		at("www", record{Type: "CNAME", Value: "not a name"}), at("me", record{Type: "CNAME", Value: "me." + h.name()}),
	} {
		t.Run(bad.Type+" "+bad.Value, func(t *testing.T) {
			got := wantError(t, h.Call(t, "set-records", h.token, at("good", a("192.0.2.1")), bad), http.StatusBadRequest)
			if got.Requested.Value != bad.Value {
				t.Errorf("the error blames %v", got.Requested)
			}
		})
	}
	h.want(h.call("get"))
}

func TestCNAMEStandsAlone(t *testing.T) {
	h, cname := newHolder(t), record{Type: "CNAME", Value: "app.example.org"}
	h.call("create", txt("note"), at("www", cname)).Records(t)
	wantError(t, h.call("create", cname), http.StatusConflict)
	wantError(t, h.call("set", at("www", a("192.0.2.1"))), http.StatusConflict)
	wantError(t, h.call("create", at("www", record{Type: "CNAME", Value: "other.example.org"})), http.StatusConflict)
	wantError(t, h.call("set", at("new", cname), at("new", a("192.0.2.1"))), http.StatusConflict)
	wantError(t, h.Call(t, "set-records", h.Grant(t, "").Token, cname), http.StatusBadRequest, "apex")
	h.want(h.call("get"), "H TXT note", "www.H CNAME app.example.org")
}

func TestTextComesBackExactly(t *testing.T) {
	h := newHolder(t)
	for _, value := range []string{
		`"quoted"`, `"two" "strings"`, `back\slash \065 \"`, " spaces ", "a;b", "line\r\nbreak\x00\t", "grüße 🌍", "<b>&amp;", "{env.HOME}",
		strings.Repeat("é", 128), strings.Repeat("long ", 2000),
	} {
		h.want(h.call("set", txt(value)), "H TXT "+value)
		h.want(h.call("get"), "H TXT "+value)
		h.want(h.call("delete", txt(value)), "H TXT "+value)
	}
	h.want(h.post("/set-records", `{"token":"$TOKEN","records":[{"type":"TXT","value":""}]}`), "H TXT ")
	h.call("set", txt(strings.Repeat("x", 256))).Records(t)
	h.WantAnswer(t, h.name(), dns.TypeTXT, `"`+strings.Repeat("x", 255)+`" "x"`)
}

func TestASetHasOneTTL(t *testing.T) {
	h := newHolder(t)
	got := h.call("create", a("192.0.2.1"), record{Type: "A", Value: "192.0.2.2", TTL: 1}, record{Type: "A", Value: "192.0.2.3", TTL: 300}).Records(t)
	served := h.Query(t, "udp", h.name(), dns.TypeA).Answer
	if len(got) != 3 || len(served) != 3 {
		t.Fatalf("got %v, and DNS has %v", got, served)
	}
	for i := range got {
		if got[i].TTL != got[0].TTL || int(served[i].Header().Ttl) != got[0].TTL {
			t.Fatalf("got %v, and DNS has %v", got, served)
		}
	}
}

func TestUntidyInputEqualsCleanInput(t *testing.T) {
	h := newHolder(t)
	got := h.post("/set-records", "\ufeff"+`{"token":" $TOKEN\n","domain":"Example.COM.","records":[
		{"host":"WWW.$HOST","type":"cname","value":"Bücher.Example.","ttl":"60"},
		{"host":"bücher.$HOST","type":" a ","value":" 192.0.2.1 ","ttl":null},
		{"type":"aname","value":"app.example.org"},
		{"type":"MX","value":"mail.example.org","priority":"10"},
		{"type":"MX","value":"20 backup.example.org."}]}`).Records(t)
	want := []record{
		{Domain: "example.com", Host: "www." + h.host, Type: "CNAME", Value: "xn--bcher-kva.example", TTL: 60},
		{Domain: "example.com", Host: "xn--bcher-kva." + h.host, Type: "A", Value: "192.0.2.1", TTL: 300},
		{Domain: "example.com", Host: h.host, Type: "ALIAS", Value: "app.example.org", TTL: 300},
		{Domain: "example.com", Host: h.host, Type: "MX", Value: "mail.example.org", TTL: 300, Priority: 10},
		{Domain: "example.com", Host: h.host, Type: "MX", Value: "backup.example.org", TTL: 300, Priority: 20},
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
	h.WantAnswer(t, h.name(), dns.TypeMX, "10 mail.example.org.", "20 backup.example.org.")
}

func TestNamesDefaultToTheRequestAndThenTheToken(t *testing.T) {
	h := newHolder(t)
	h.want(h.post("/set-records", `{"token":"$TOKEN","host":"sub.$HOST","records":[
		{"type":"A","value":"192.0.2.1"},
		{"host":"$HOST","type":"A","value":"192.0.2.2"},
		{"host":"s1._domainkey.{{host}}","type":"CNAME","value":"{{host}}.dkim.example.org"},
		{"domain":"deep.$HOST.example.com","host":"@","type":"TXT","value":"deep"}]}`),
		"sub.H A 192.0.2.1", "H A 192.0.2.2", "s1._domainkey.sub.H CNAME sub.H.dkim.example.org", "deep.H TXT deep")
	h.want(h.post("/get-records", `{"token":"$TOKEN","host":"sub.$HOST"}`),
		"sub.H A 192.0.2.1", "s1._domainkey.sub.H CNAME sub.H.dkim.example.org")
	h.want(h.post("/get-records", `{"token":"$TOKEN","domain":"deep.$HOST.example.com"}`), " TXT deep")

	whole := h.GrantIn(t, "example.net", "").Token
	if got := h.Call(t, "set-records", whole, at("s1._domainkey", txt("key"))).Records(t); got[0].Host != "s1._domainkey" {
		t.Errorf("with an empty host, got %v", got)
	}
}

func TestBodyThatIsNotACallIsRefused(t *testing.T) {
	h := newHolder(t)
	for body, says := range map[string]string{
		`{"token":"$TOKEN",`:              "JSON",
		`token=$TOKEN`:                    "JSON",
		`{"token":"$TOKEN"}`:              "records",
		`{"token":"$TOKEN","records":{}}`: "records",
		`{"token":"$TOKEN","records":[{"type":"A","value":1}]}`:                     "value",
		`{"token":"$TOKEN","domain":"a..b","records":[]}`:                           "domain",
		`{"token":"$TOKEN","records":[]} {}`:                                        "JSON",
		`{"token":"$TOKEN","records":[{"type":"TXT","value":"gr` + "\xfc" + `n"}]}`: "UTF-8",
	} {
		t.Run(says, func(t *testing.T) {
			wantError(t, holder{h.Caddy, t, h.host, h.token}.post("/set-records", body), http.StatusBadRequest, says)
		})
	}
}
