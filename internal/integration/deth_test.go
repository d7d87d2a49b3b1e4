package integration

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

const dethSite = "namedrop\nnamedrop_deth"

var dethCaddy = testcaddy.Shared(testcaddy.Config{Site: dethSite, Zone: "record fixed.bad A 192.0.2.9"})

// dethCalls returns a function that calls DETH with a new token, and checks the reply.
func dethCalls(t *testing.T, c *testcaddy.Caddy, host string, scopes ...string) func(method, path, body string, status int, texts ...string) testcaddy.Response {
	t.Helper()
	bearer := "Authorization: Bearer " + c.Grant(t, host, scopes...).Token
	return func(method, path, body string, status int, texts ...string) testcaddy.Response {
		t.Helper()
		reply := c.Do(t, method, "/deth/"+path, body, bearer).Want(t, status, texts...)
		if status >= 400 && reply.Header.Get("Content-Type") != "application/problem+json" {
			t.Errorf("%s is not a problem", reply.Body)
		}
		return reply
	}
}

func TestDETHIsAnnouncedWithAWarningWhereClientsMustRejectIt(t *testing.T) {
	c := testcaddy.Start(t, testcaddy.Config{Text: `{
		namedrop {
			url https://example.com
			listen 127.0.0.1:%DNS%
			nameserver ns1.example.com 192.0.2.53
			zone example.com
			zone unsigned.test
			zone signed.test {
				dnssec
			}
		}
	}
	http://127.0.0.1:%HTTP% {
		namedrop_deth {
			base_path /edit/
		}
		respond "the rest"
	}`})
	c.WantAnswer(t, "_deth.signed.test", dns.TypeTXT, `"https://example.com/edit/"`)
	if warnings := regexp.MustCompile(`DETH clients must reject.*`).FindAllString(c.Log(), -1); len(warnings) != 1 || !strings.Contains(warnings[0], "unsigned.test") {
		t.Errorf("got %q", warnings)
	}
	c.Do(t, "GET", "/edit", "").Want(t, http.StatusUnauthorized)
	c.Do(t, "GET", "/editor", "").Want(t, http.StatusOK, "the rest")
}

func TestDETHGivesAPutWithoutATTLTheDefault(t *testing.T) {
	call := dethCalls(t, dethCaddy(t), "kept", "records")
	call("PUT", "A/kept.example.com", `{"RTYPE":"A","TTL":60.0,"v4address":"192.0.2.1"}`, http.StatusOK, `"TTL":60,`)
	call("PUT", "A/kept.example.com", `{"RTYPE":"A","v4address":"192.0.2.2"}`, http.StatusOK, `"TTL":300,`)
}

func TestDETHDoesNotPassOffANYAsAnEmptySet(t *testing.T) {
	call := dethCalls(t, dethCaddy(t), "any", "records")
	call("GET", "ANY/any.example.com", "", http.StatusNotFound, "not a type of record")
	call("DELETE", "TYPE255/any.example.com", "", http.StatusNotFound, "not a type of record")
}

func TestDETHHomeListsOnlyWhatTheGrantAllows(t *testing.T) {
	for _, test := range []struct{ host, scope, want string }{
		{"home", "namedrop-hosts", "A AAAA CNAME"},
		{"_sip.home", "namedrop-hosts", ""},
		{"home", "namedrop-mail", "CNAME MX TXT"},
		{"home", "namedrop-acme", "CNAME TXT"},
		{"home", "namedrop-atproto-handle", "TXT"},
		{"@", "records", "A AAAA CNAME MX NS PTR SRV TXT TYPE"},
	} {
		var home struct{ Resources map[string]struct{} }
		dethCalls(t, dethCaddy(t), test.host, test.scope)("GET", "", "", http.StatusOK).Decode(t, &home)
		keys := strings.Join(slices.Sorted(maps.Keys(home.Resources)), " ")
		if got := strings.ReplaceAll(keys, "tag:deth@ietf.org,2016-08-02:", ""); got != test.want {
			t.Errorf("%v: got %q", test, got)
		}
	}
	dethCalls(t, dethCaddy(t), "home")("GET", "", "", http.StatusOK, `"tag:deth@ietf.org,2016-08-02:AAAA":{"href-template":"AAAA/{label}",`+
		`"href-vars":{"label":"tag:deth@ietf.org,2016-08-02:label"},"hints":{"allow":["GET","POST","PUT","DELETE"]}}`)
}

func TestDETHServesAndReturnsEachType(t *testing.T) {
	c := dethCaddy(t)
	call := dethCalls(t, c, "types")
	for i, test := range []struct {
		typ, fields string
		qtype       uint16
		answer      string
	}{
		{"A", `"v4address":"192.0.2.1"`, dns.TypeA, "192.0.2.1"},
		{"AAAA", `"v6address":"2001:db8::1"`, dns.TypeAAAA, "2001:db8::1"},
		{"CNAME", `"cname":"example.net"`, dns.TypeCNAME, "example.net."},
		{"NS", `"nsdname":"ns.example.net"`, 0, ""}, // gets a referral
		{"PTR", `"ptrdname":"example.net"`, dns.TypePTR, "example.net."},
		{"MX", `"preference":0,"exchange":"."`, dns.TypeMX, "0 ."},
		{"SRV", `"priority":1,"weight":0,"port":5060,"target":"example.net"`, dns.TypeSRV, "1 0 5060 example.net."},
		{"TXT", `"data":" a \"b\""`, dns.TypeTXT, `" a \"b\""`},
		{"TXT", `"data":""`, dns.TypeTXT, `""`},
		{"TYPE1", `"RDATA":"\\# 4 c0000202"`, dns.TypeA, "192.0.2.2"},
		{"TYPE257", `"RDATA":"\\# 8 000569737375653b"`, dns.TypeCAA, `0 issue ";"`},
	} {
		name := fmt.Sprintf("n%d.types.example.com", i)
		stored := fmt.Sprintf(`{"RTYPE":%q,"TTL":300,%s}`, test.typ, test.fields)
		call("POST", test.typ+"/"+name, fmt.Sprintf(`{"RTYPE":%q,%s}`, test.typ, test.fields), http.StatusCreated, stored)
		call("GET", test.typ+"/"+name, "", http.StatusOK, "["+stored+"]")
		if test.qtype != 0 {
			c.WantAnswer(t, name, test.qtype, test.answer)
		}
		call("DELETE", test.typ+"/"+name, stored, http.StatusOK, stored)
	}
	const binary = `{"RTYPE":"TYPE16","TTL":300,"RDATA":"\\# 2 01ff"}`
	call("POST", "TXT/types.example.com", binary, http.StatusCreated, binary)
}

func TestDETHReplacesAndDeletes(t *testing.T) {
	c := dethCaddy(t)
	call := dethCalls(t, c, "sets", "namedrop-hosts")
	const path, one, two = "A/sets.example.com", `{"RTYPE":"A","v4address":"192.0.2.1"}`, `{"RTYPE":"A","v4address":"192.0.2.2"}`
	call("POST", "a/Sets.Example.COM.", "\ufeff"+`{"rtype":"a","ttl":"60","v4address":" 192.0.2.3 "}`, http.StatusCreated, `"TTL":60`)
	call("PUT", path, "\n["+one+","+two+"]", http.StatusOK)
	c.WantAnswer(t, "sets.example.com", dns.TypeA, "192.0.2.1", "192.0.2.2")
	call("POST", path, one, http.StatusConflict, `"conflicting_records":[{"RTYPE":"A"`)
	call("DELETE", path, one, http.StatusOK)
	c.WantAnswer(t, "sets.example.com", dns.TypeA, "192.0.2.2")
	for method, body := range map[string]string{"DELETE": "", "PUT": "[]"} {
		call("PUT", path, one, http.StatusOK)
		call(method, path, body, http.StatusOK)
		call("GET", path, "", http.StatusOK, "[]")
	}
}

func TestDETHRefusesWithTheCauseAndChangesNothing(t *testing.T) {
	c := dethCaddy(t)
	call := dethCalls(t, c, "bad", "namedrop-hosts")
	const path, good = "A/bad.example.com", `{"RTYPE":"A","v4address":"192.0.2.1"}`
	call("PUT", path, good, http.StatusOK)
	for _, test := range []struct {
		method, path, body string
		status             int
		cause              string
	}{
		{"PUT", path, "", 400, "empty"},
		{"PUT", path, "null", 400, "RTYPE"},
		{"PUT", path, `[{"RTYPE":"A","v4address":"192.0.2.2"},{"RTYPE":"A","v4address":"192.0.2.999"}]`, 400, "record 2"},
		{"DELETE", path, `{"RTYPE":"A"}`, 400, "v4address is missing"},
		{"DELETE", path, `[]`, 400, "expected an object"},
		{"POST", path, `{"RTYPE":"AAAA","v6address":"::1"}`, 400, "as in the path"},
		{"POST", path, `{"RTYPE":"A","v4address":"192.0.2.2","cname":"a.test"}`, 400, "belongs to type CNAME"},
		{"POST", path, `{"RTYPE":"A","v4address":"192.0.2.2","TTL":-1}`, 400, "TTL"},
		{"POST", path, `{"RTYPE":"A","v4address":"192.0.2.2","comment":"a\nb"}`, 400, "one line"},
		{"POST", path, `{"RTYPE":"A","v4address":"192.0.2.2","comment":"` + strings.Repeat("x", 501) + `"}`, 400, "500"},
		{"POST", "TYPE1/bad.example.com", `{"RTYPE":"TYPE1","RDATA":"\\# 3 c00002"}`, 400, "bad.example.com A"},
		{"POST", "TYPE16/bad.example.com", `{"RTYPE":"TYPE16","RDATA":"\\# 2 0161"}`, 403, "scopes"},
		{"POST", "A/notbad.example.com", good, 403, "covers only"},
		{"POST", "A/fixed.bad.example.com", good, 403, "fixed"},
		{"GET", "MX/bad.example.com", "", 403, "scopes"},
		{"GET", "NOPE/bad.example.com", "", 404, "unknown record type"},
		{"GET", "A", "", 404, "full name"},
		{"PATCH", path, good, 405, "PATCH"},
	} {
		call(test.method, test.path, test.body, test.status, test.cause, fmt.Sprintf(`"status":%d`, test.status))
	}
	c.WantAnswer(t, "bad.example.com", dns.TypeA, "192.0.2.1")
}

func TestDETHCommentsLastInServedAndProviderZones(t *testing.T) {
	host := dethCaddy(t)
	for name, zone := range map[string]string{
		"served": "",
		"hosted": fmt.Sprintf("provider namedrop %s/namedrop %s", host.URL, host.Grant(t, "hosted").Token),
	} {
		c := testcaddy.Start(t, testcaddy.Config{Site: dethSite, Zone: zone})
		call, path := dethCalls(t, c, name), "A/"+name+".example.com"
		call("POST", path, `{"RTYPE":"A","v4address":"192.0.2.1","comment":"first"}`, http.StatusCreated, `"comment":"first"`)
		call("PUT", path, `{"RTYPE":"A","v4address":"192.0.2.1","comment":"<b>café</b>"}`, http.StatusOK)
		// Another door sets the value again, with another TTL.
		c.Call(t, "set-records", c.Grant(t, name).Token, testcaddy.Record{Type: "A", Value: "192.0.2.1", TTL: 60}).Want(t, http.StatusOK)
		c.Restart(t)
		call("GET", path, "", http.StatusOK, `"TTL":60`, "café")
		c.SignIn(t, testcaddy.Owner).Get(t, "/namedrop/name?name=example.com").Want(t, http.StatusOK, "&lt;b&gt;café&lt;/b&gt;")
		wantText(t, command(t, c, "records", "list", name+".example.com"), "COMMENT", "192.0.2.1  <b>café</b>")
		call("PUT", path, `{"RTYPE":"A","TTL":60,"v4address":"192.0.2.1"}`, http.StatusOK)
		call("GET", path, "", http.StatusOK, `[{"RTYPE":"A","TTL":60,"v4address":"192.0.2.1"}]`)
	}
	host.WantAnswer(t, "hosted.example.com", dns.TypeA, "192.0.2.1")
}

func TestDETHDigestCannotBeReplayed(t *testing.T) {
	config := testcaddy.Config{Site: dethSite}
	c := testcaddy.Start(t, config)
	grant := c.Credential(t, "digest", "app", "records")
	const path = "/deth/A/app.example.com"
	nonce := regexp.MustCompile(`nonce="(.*?)"`).FindStringSubmatch(c.Do(t, "GET", path, "").Header.Get("WWW-Authenticate"))[1]
	sign := func(password string, count int) string {
		sum := func(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }
		response := sum(fmt.Sprintf("%s:%s:%08x:a,b:auth:%s", sum(grant.ID+":namedrop:"+password), nonce, count, sum("GET:"+path)))
		return fmt.Sprintf(`Authorization: Digest username=%q, realm="namedrop", uri=%q, algorithm=SHA-256, qop=auth, nonce=%q, nc=%08x, cnonce="a,b", response=%q`,
			grant.ID, path, nonce, count, response)
	}
	refused := func(node *testcaddy.Caddy, method, header string, stale bool) {
		t.Helper()
		challenge := node.Do(t, method, path, "", header).Want(t, http.StatusUnauthorized).Header.Get("WWW-Authenticate")
		if strings.Contains(challenge, "stale=true") != stale {
			t.Errorf("got %s", challenge)
		}
	}
	first := sign(grant.Token, 1)
	refused(c, "GET", sign("wrong", 1), false)
	refused(c, "DELETE", first, false)
	refused(c, "GET", strings.Replace(first, "SHA-256", "MD5", 1), false)
	refused(c, "GET", "Authorization: Bearer "+grant.Token, false)
	c.Do(t, "GET", "/deth/TXT/app.example.com", "", first).Want(t, http.StatusBadRequest, "uri")
	c.Do(t, "GET", path, "", first+`, nc=00000002`).Want(t, http.StatusBadRequest, "twice")
	c.Do(t, "GET", path, "", first+`, "`).Want(t, http.StatusBadRequest, "malformed")
	c.Do(t, "GET", path, "", first).Want(t, http.StatusOK)
	refused(c, "GET", first, true)
	c.Do(t, "GET", path, "", sign(grant.Token, 2)).Want(t, http.StatusOK)
	refused(testcaddy.Start(t, testcaddy.Config{Site: dethSite, Storage: c.Storage}), "GET", first, true)
	c.Reload(t, config)
	refused(c, "GET", first, true)
	c.Admin(t, "DELETE", "/namedrop/grants/"+grant.ID, "")
	refused(c, "GET", sign(grant.Token, 3), false)
}
