package integration

import (
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

type doorVerdict int

const (
	doorAllows doorVerdict = iota
	doorForbids
	doorConflicts
	doorRejects // the credential, whose grant is revoked first
)

// A doorCase has its records as lines of a zone file, with "|" between.
type doorCase struct {
	name, host, scope string
	before            string
	verb              doorVerb
	record            string
	verdict           doorVerdict
	after             string // if allowed; a refusal leaves before
}

const (
	hostsScope, mailScope, acmeScope = "namedrop-hosts", "namedrop-mail", "namedrop-acme"
	atprotoScope, recordsScope       = "namedrop-atproto-handle", "records"

	oldSPF, newSPF, otherTXT = `app TXT "v=spf1 -all"`, `app TXT "v=spf1 mx -all"`, `app TXT "verify=abc"`
)

var doorCases = []doorCase{
	{"hosts sets one family", "app", hostsScope, "app A 192.0.2.1|app A 192.0.2.2|app AAAA 2001:db8::1", doorSet, "app A 192.0.2.3", doorAllows, "app A 192.0.2.3|app AAAA 2001:db8::1"},
	{"hosts sets a name below", "app", hostsScope, "", doorSet, "a.b.app AAAA 2001:db8::1", doorAllows, "a.b.app AAAA 2001:db8::1"},
	{"hosts sets a wildcard", "app", hostsScope, "", doorSet, "*.app A 192.0.2.1", doorAllows, "*.app A 192.0.2.1"},
	{"hosts adds a value", "app", hostsScope, "app A 192.0.2.1", doorAdd, "app A 192.0.2.2", doorAllows, "app A 192.0.2.1|app A 192.0.2.2"},
	{"hosts replaces a CNAME", "app", hostsScope, "app CNAME a.example.net.", doorSet, "app CNAME b.example.net.", doorAllows, "app CNAME b.example.net."},
	{"hosts changes nothing", "app", hostsScope, "app A 192.0.2.1", doorSet, "app A 192.0.2.1", doorAllows, "app A 192.0.2.1"},
	{"hosts at an underscore", "app", hostsScope, "", doorSet, "_x.app A 192.0.2.1", doorForbids, ""},
	{"hosts sets an MX", "app", hostsScope, "", doorSet, "app MX 10 mx.example.net.", doorForbids, ""},
	{"mail sets an MX", "app", mailScope, "", doorSet, "app MX 10 mx.example.net.", doorAllows, "app MX 10 mx.example.net."},
	{"mail adds a DKIM key", "app", mailScope, "", doorAdd, `s._domainkey.app TXT "p=abc"`, doorAllows, `s._domainkey.app TXT "p=abc"`},
	{"mail sets an address", "app", mailScope, "", doorSet, "app A 192.0.2.1", doorForbids, ""},
	{"mail adds another TXT", "app", mailScope, "", doorAdd, otherTXT, doorForbids, ""},
	{"acme adds a challenge", "app", acmeScope, "", doorAdd, `_acme-challenge.app TXT "abc"`, doorAllows, `_acme-challenge.app TXT "abc"`},
	{"acme adds another TXT", "app", acmeScope, "", doorAdd, otherTXT, doorForbids, ""},
	{"acme sets an address", "app", acmeScope, "", doorSet, "app A 192.0.2.1", doorForbids, ""},
	{"atproto sets a handle", "app", atprotoScope, "", doorSet, `_atproto.app TXT "did=did:web:a"`, doorAllows, `_atproto.app TXT "did=did:web:a"`},
	{"atproto sets another TXT", "app", atprotoScope, "", doorSet, `_atproto.app TXT "abc"`, doorForbids, ""},
	{"records delegates", "app", recordsScope, "", doorAdd, "sub.app NS ns.example.net.", doorAllows, "sub.app NS ns.example.net."},

	{"a sibling", "app", recordsScope, "", doorSet, "other A 192.0.2.1", doorForbids, ""},
	{"the parent", "app", recordsScope, "", doorSet, "@ A 192.0.2.1", doorForbids, ""},
	{"a label that ends alike", "app", recordsScope, "", doorSet, "myapp A 192.0.2.1", doorForbids, ""},
	{"a label that starts alike", "app", recordsScope, "", doorSet, "app2 A 192.0.2.1", doorForbids, ""},
	{"another letter case", "app", hostsScope, "", doorSet, "APP A 192.0.2.1", doorAllows, "app A 192.0.2.1"},

	{"replacing a fixed record", "@", recordsScope, "", doorSet, "x.fixed A 192.0.2.1", doorForbids, ""},
	{"adding to a fixed set", "@", recordsScope, "", doorAdd, "x.fixed A 192.0.2.1", doorForbids, ""},
	{"deleting a fixed record", "@", recordsScope, "", doorRemove, "x.fixed A 192.0.2.9", doorForbids, ""},
	{"hiding a fixed record", "@", recordsScope, "", doorAdd, "fixed NS ns.example.net.", doorForbids, ""},
	{"beside a fixed record", "@", recordsScope, "", doorSet, "x.fixed AAAA 2001:db8::1", doorAllows, "x.fixed AAAA 2001:db8::1"},
	{"the apex NS", "@", recordsScope, "", doorAdd, "@ NS ns.example.net.", doorForbids, ""},
	{"the site's address", "@", recordsScope, "", doorSet, "dns A 192.0.2.1", doorForbids, ""},
	{"the site's challenge", "@", acmeScope, "", doorAdd, `_acme-challenge.dns TXT "abc"`, doorForbids, ""},
	{"the name server's address", "@", recordsScope, "", doorSet, "ns1 AAAA 2001:db8::1", doorForbids, ""},
	{"a claimed name", "@", recordsScope, "", doorSet, "shop A 192.0.2.1", doorForbids, ""},
	{"below a claimed name", "@", recordsScope, "", doorSet, "a.shop A 192.0.2.1", doorForbids, ""},
	{"a claimant's own name", "shop", hostsScope, "", doorSet, "shop A 192.0.2.1", doorAllows, "shop A 192.0.2.1"},

	{"an address at a CNAME", "app", hostsScope, "app CNAME example.net.", doorSet, "app A 192.0.2.1", doorConflicts, ""},
	{"a CNAME at an address", "app", hostsScope, "app A 192.0.2.1", doorAdd, "app CNAME example.net.", doorConflicts, ""},
	{"a CNAME at a neighbour's TXT", "app", hostsScope, otherTXT, doorSet, "app CNAME example.net.", doorConflicts, ""},

	{"setting SPF beside a TXT", "app", mailScope, oldSPF + "|" + otherTXT, doorSet, newSPF, doorAllows, newSPF + "|" + otherTXT},
	{"clearing SPF beside a TXT", "app", mailScope, oldSPF + "|" + otherTXT, doorClear, oldSPF, doorAllows, otherTXT},
	{"deleting a neighbour's TXT", "app", mailScope, otherTXT, doorRemove, otherTXT, doorForbids, ""},
	{"deleting a value", "app", hostsScope, "app A 192.0.2.1|app A 192.0.2.2", doorRemove, "app A 192.0.2.1", doorAllows, "app A 192.0.2.2"},
	{"deleting what is not there", "app", hostsScope, "app A 192.0.2.2", doorRemove, "app A 192.0.2.1", doorAllows, "app A 192.0.2.2"},
	{"clearing a set", "app", hostsScope, "app A 192.0.2.1|app A 192.0.2.2|" + otherTXT, doorClear, "app A 192.0.2.1", doorAllows, otherTXT},
	{"clearing outside the scope", "app", acmeScope, "app A 192.0.2.1", doorClear, "app A 192.0.2.1", doorForbids, ""},
	{"clearing outside the name", "app", recordsScope, "other A 192.0.2.1", doorClear, "other A 192.0.2.1", doorForbids, ""},

	{"a revoked grant", "app", recordsScope, "app A 192.0.2.1", doorSet, "app A 192.0.2.2", doorRejects, ""},
}

func TestEveryDoorAllowsAndRefusesTheSameChanges(t *testing.T) {
	c := testcaddy.Start(t, testcaddy.Config{
		Host: "dns.example.com", Site: "namedrop\nnamedrop_deth\nnamedrop_dyndns",
		App: "dns_update\nuser bob %HASH%", Zone: "open\nrecord x.fixed A 192.0.2.9",
	})
	c.SignIn(t, "bob").Approve(t, "/namedrop/authorize?"+url.Values{
		"response_type": {"code"}, "client_id": {clientID}, "redirect_uri": {redirectURI}, "scope": {hostsScope},
	}.Encode(), testcaddy.Zone, "shop")
	for _, test := range doorCases {
		rr := doorRecords(t, test.record)[0]
		for _, door := range doorClients {
			if door.expresses(test.verb, rr) {
				t.Run(test.name+"/"+door.name, func(t *testing.T) { test.run(t, c, door, rr) })
			}
		}
	}
}

func (test doorCase) run(t *testing.T, c *testcaddy.Caddy, door doorClient, rr dns.RR) {
	before := doorLines(t, test.before)
	want := before
	if test.verdict == doorAllows {
		want = doorLines(t, test.after)
	}
	resetDoorZone(t, c, test.before)
	grant := c.Credential(t, door.credential, test.host, test.scope)
	if test.verdict == doorRejects {
		c.Admin(t, http.MethodDelete, "/namedrop/grants/"+grant.ID, "").Want(t, http.StatusOK)
	}
	earlier := latestHistory(t, c)

	code := door.send(t, doorChange{c, grant, test.verb, rr})
	if codes := door.codes[test.verdict]; !regexp.MustCompile("^(" + codes + ")$").MatchString(code) {
		t.Errorf("got %s, want %s", code, codes)
	}
	if got := editableLines(storedDoorRecords(t, c)); !slices.Equal(got, want) {
		t.Errorf("the zone holds %q, want %q", got, want)
	}
	head := latestHistory(t, c)
	if slices.Equal(before, want) {
		if !reflect.DeepEqual(head, earlier) {
			t.Errorf("nothing was to change, but the history has %+v", head)
		}
		return
	}
	event := head.Events[0]
	if event.Actor.Grant != grant.ID || !slices.Equal(editableLines(event.Added), linesMissing(want, before)) ||
		!slices.Equal(editableLines(event.Removed), linesMissing(before, want)) {
		t.Errorf("the newest event is %+v, want that grant %s made %q of %q", event, grant.ID, want, before)
	}
}

// resetDoorZone leaves just these editable records, whoever owns their names.
func resetDoorZone(t *testing.T, c *testcaddy.Caddy, text string) {
	t.Helper()
	for _, r := range storedDoorRecords(t, c) {
		if !r.Fixed {
			query := url.Values{"name": {r.Name}, "type": {r.Type}, "value": {r.Value}}
			c.Admin(t, http.MethodDelete, "/namedrop/records?"+query.Encode(), "").Want(t, http.StatusOK)
		}
	}
	for _, rr := range doorRecords(t, text) {
		c.Admin(t, http.MethodPost, "/namedrop/records", testcaddy.JSON(t, shownAs(rr))).Want(t, http.StatusOK)
	}
}

func storedDoorRecords(t *testing.T, c *testcaddy.Caddy) (records []shownRecord) {
	t.Helper()
	c.Admin(t, http.MethodGet, "/namedrop/records?name="+testcaddy.Zone, "").Want(t, http.StatusOK).Decode(t, &records)
	return records
}

func doorRecords(t *testing.T, text string) (records []dns.RR) {
	t.Helper()
	parser := dns.NewZoneParser(strings.NewReader("$TTL 300\n"+strings.ReplaceAll(text, "|", "\n")+"\n"), testcaddy.Zone, "")
	for rr, ok := parser.Next(); ok; rr, ok = parser.Next() {
		records = append(records, rr)
	}
	if err := parser.Err(); err != nil {
		t.Fatal(err)
	}
	return records
}

func shownAs(rr dns.RR) shownRecord {
	ch := doorChange{rr: rr}
	return shownRecord{Name: ch.name(), Type: ch.typeName(), Value: ch.value(), TTL: rr.Header().Ttl}
}

func doorLines(t *testing.T, text string) []string {
	t.Helper()
	var records []shownRecord
	for _, rr := range doorRecords(t, text) {
		records = append(records, shownAs(rr))
	}
	return editableLines(records)
}

func editableLines(records []shownRecord) (lines []string) {
	for _, r := range records {
		if !r.Fixed {
			lines = append(lines, fmt.Sprint(r.Name, " ", r.TTL, " ", r.Type, " ", strings.TrimSuffix(r.Value, ".")))
		}
	}
	slices.Sort(lines)
	return lines
}

func linesMissing(lines, from []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(from, line) })
}
