package namedrop_test

import (
	"net/http"
	"testing"

	"github.com/miekg/dns"
)

func TestEachScopeReachesOnlyItsRecords(t *testing.T) {
	cname := record{Type: "CNAME", Value: "app.example.org"}
	reach := map[string][]record{
		"namedrop-hosts": {a("192.0.2.1"), at("*", record{Type: "AAAA", Value: "2001:db8::1"}), at("www", cname), at("alias", record{Type: "ALIAS", Value: "app.example.org"})},
		"namedrop-mail": {
			{Type: "MX", Value: "mail.example.org"}, txt("v=spf1 -all"), at("s1._domainkey", txt("p=key")),
			at("s2._domainkey", cname), at("_dmarc", txt("v=DMARC1; p=none")), at("_dmarc.sub", cname),
		},
		"namedrop-acme":           {at("_acme-challenge", txt("proof")), at("_acme-challenge.sub", cname)},
		"namedrop-atproto-handle": {at("_atproto", txt("did=did:plc:abc"))},
		"records": {
			txt("verify=abc"), at("_atproto", txt("other")), at("_x", a("192.0.2.1")), at("sub", record{Type: "NS", Value: "ns.example.org"}),
			{Type: "CAA", Value: `0 issue "ca.example"`}, at("_sip._tcp", record{Type: "SRV", Value: "5 5060 sip.example.org", Priority: 1}),
		},
	}
	for scope := range reach {
		t.Run(scope, func(t *testing.T) {
			h := newHolder(t, scope)
			for needed, records := range reach {
				for _, r := range records {
					if scope != needed && scope != "records" {
						wantError(t, h.call("create", r), http.StatusForbidden)
						continue
					}
					created := h.call("create", r).Records(t)
					if deleted := h.call("delete", created...).Records(t); len(deleted) != 1 || deleted[0] != created[0] {
						t.Errorf("created %v, but deleted %v", created, deleted)
					}
				}
			}
		})
	}
}

func TestTokenLeavesNeighbouringValuesAlone(t *testing.T) {
	all := newHolder(t)
	mail := all.with("namedrop-mail")
	all.call("create", txt("verify=abc"), txt("v=spf1 -all"), a("192.0.2.1")).Records(t)
	mail.want(mail.call("get"), "H TXT v=spf1 -all")
	mail.call("set", txt("v=spf1 mx -all")).Records(t)
	mail.want(mail.call("delete", txt("")), "H TXT v=spf1 mx -all")
	wantError(t, mail.call("delete", txt("verify=abc")), http.StatusForbidden)

	response := all.with("namedrop-hosts").post("/set-records",
		`{"token":"$TOKEN","delete_conflicting":true,"records":[{"type":"CNAME","value":"app.example.org"}]}`)
	for _, shown := range wantError(t, response, http.StatusConflict).Conflicting {
		if shown.Value == "verify=abc" {
			t.Errorf("the error shows a record that the token may not read: %s", response.Body)
		}
	}
	all.want(all.call("get"), "H TXT verify=abc", "H A 192.0.2.1")
}

func TestTokenStaysAtAndBelowItsName(t *testing.T) {
	h := newHolder(t)
	for _, outside := range []record{{Host: "@"}, {Host: "*"}, {Host: "x" + h.host}, {Host: h.host + "x"}, {Domain: "example.net", Host: h.host}} {
		outside.Type, outside.Value = "A", "192.0.2.1"
		for _, call := range []string{"create", "set", "delete"} {
			wantError(t, h.call(call, a("192.0.2.2"), outside), http.StatusForbidden)
		}
	}
	h.want(h.call("get"))
	wantError(t, h.post("/get-records", `{"token":"$TOKEN","host":"fixed"}`), http.StatusForbidden)
}

func TestNoTokenChangesWhatTheOperatorHolds(t *testing.T) {
	c := shared(t)
	token := c.Grant(t, "").Token
	for _, r := range []record{
		{Host: "@", Type: "NS", Value: "ns.example.org"},
		{Host: "@", Type: "SOA", Value: "ns.example.org. admin.example.org. 1 1 1 1 1"},
		{Host: "fixed", Type: "A", Value: "192.0.2.9"},
		{Host: "held", Type: "NS", Value: "ns.example.org"},
		{Host: "held", Type: "DNAME", Value: "example.org"},
		{Host: "dns", Type: "AAAA", Value: "2001:db8::9"},
		{Host: "ns1", Type: "A", Value: "192.0.2.9"},
		{Host: "_acme-challenge.dns", Type: "TXT", Value: "proof"},
		{Host: "www.bob.nested", Type: "A", Value: "192.0.2.9"},
		{Host: "nested", Type: "NS", Value: "ns.example.org"},
	} {
		t.Run(r.Host+" "+r.Type, func(t *testing.T) {
			wantError(t, c.Call(t, "set-records", token, r), http.StatusForbidden)
		})
	}
	wantError(t, c.Call(t, "set-records", token, record{Host: "fixed", Type: "CNAME", Value: "app.example.org"}), http.StatusConflict)
	wantError(t, c.Call(t, "delete-records", token, record{Host: "fixed", Type: "A"}), http.StatusForbidden)
	c.WantAnswer(t, "fixed.example.com", dns.TypeA, "192.0.2.1")
}
