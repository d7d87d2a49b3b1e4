package integration

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// An updateKey signs messages to one Caddy.
type updateKey struct {
	*testcaddy.Caddy
	name, secret string
}

func newUpdateKey(t *testing.T, c *testcaddy.Caddy, host, scope string) updateKey {
	t.Helper()
	grant := c.Credential(t, "tsig", host, scope)
	return updateKey{c, grant.ID + ".", grant.Token}
}

// updateOf makes an update of example.com from lines as in a zone file, whose
// class says what they do. A prerequisite starts with "if".
func updateOf(t *testing.T, lines ...string) *dns.Msg {
	t.Helper()
	m := new(dns.Msg).SetUpdate("example.com.")
	m.Compress = true
	for _, line := range lines {
		section := &m.Ns
		if rest, ok := strings.CutPrefix(line, "if "); ok {
			section, line = &m.Answer, rest
		}
		f := strings.Fields(line) // name, TTL, class, type and perhaps data
		var rr dns.RR = &dns.ANY{Hdr: dns.RR_Header{Name: f[0] + ".example.com.", Rrtype: dns.StringToType[f[3]]}}
		if len(f) > 4 {
			rr, _ = dns.NewZoneParser(strings.NewReader(strings.Replace(line, f[2], "IN", 1)), "example.com.", "").Next()
		}
		if rr == nil {
			t.Fatalf("%q is no record", line)
		}
		rr.Header().Class = dns.StringToClass[f[2]]
		*section = append(*section, rr)
	}
	return m
}

// send signs m, and returns the code of the reply, which must be signed too.
func (k updateKey) send(t *testing.T, network string, m *dns.Msg) string {
	t.Helper()
	client := dns.Client{Net: network, Timeout: testcaddy.Patience, TsigSecret: map[string]string{k.name: k.secret}}
	reply, _, err := client.Exchange(m.SetTsig(k.name, dns.HmacSHA256, 300, time.Now().Unix()), k.DNSAddress())
	// The library checks no signature on a NOTAUTH.
	if reply == nil || reply.IsTsig() == nil || err != nil && reply.Rcode != dns.RcodeNotAuth {
		t.Errorf("got %v, %v", reply, err)
		return ""
	}
	if cause := reply.IsTsig().Error; cause != 0 {
		return dns.RcodeToString[int(cause)]
	}
	return dns.RcodeToString[reply.Rcode]
}

func (k updateKey) want(t *testing.T, code string, lines ...string) {
	t.Helper()
	if got := k.send(t, "udp", updateOf(t, lines...)); got != code {
		t.Errorf("%q: got %s, want %s", lines, got, code)
	}
}

var updateServer = testcaddy.Shared(testcaddy.Config{
	App:  "dns_update\nzone nested.codes.example.com\nzone listed.test {\ntransfer {\nto 127.0.0.0/8\n}\n}",
	Zone: transferBlock + "record fixed.codes A 192.0.2.9\nrecord fixed.changes A 192.0.2.9",
})

func TestUpdatesGetTheCodesOfTheRFC(t *testing.T) {
	t.Parallel()
	k := newUpdateKey(t, updateServer(t), "codes", "records")
	k.want(t, "NOERROR", "a.codes 60 IN A 192.0.2.1", "a.codes 60 IN A 192.0.2.2", "*.codes 60 IN A 192.0.2.3")
	for _, test := range [][]string{
		{"NOERROR", "if A.Codes 0 ANY ANY", "if a.codes 0 ANY A", "if a.codes 0 NONE TXT", "if b.codes 0 NONE ANY"},
		{"NOERROR", "if a.codes 0 IN A 192.0.2.2", "if a.codes 0 NONE MX", "if a.codes 0 IN A 192.0.2.1"},
		{"NXDOMAIN", "if b.codes 0 ANY ANY"},
		{"YXDOMAIN", "if fixed.codes 0 NONE ANY"},
		{"NXRRSET", "if a.codes 0 ANY TXT"},
		{"YXRRSET", "if a.codes 0 NONE A"},
		{"NXRRSET", "if a.codes 0 IN A 192.0.2.1"},
		{"NXRRSET", "if a.codes 0 IN A 192.0.2.1", "if a.codes 0 IN A 192.0.2.2", "if a.codes 0 IN A 192.0.2.8"},
		{"REFUSED", "if fixed.codes 0 IN A 192.0.2.9"},
		{"REFUSED", "if ns1 0 ANY ANY"},
		{"REFUSED", "if ns1 0 NONE ANY"},
		{"REFUSED", "other 60 IN A 192.0.2.1"},
		{"REFUSED", "other 0 ANY ANY"},
		{"REFUSED", "fixed.codes 0 ANY A"},
		{"REFUSED", "a.codes 60 IN CNAME example.net."},
		{"NOTZONE", "example.net. 60 IN A 192.0.2.1"},
		{"NOTZONE", "if nested.codes 0 ANY ANY"},
		{"FORMERR", "if a.codes 60 IN A 192.0.2.1"},
		{"FORMERR", "if a.codes 0 ANY A 192.0.2.1"},
		{"FORMERR", "a.codes 0 IN A"},
		{"FORMERR", "a.codes 0 NONE ANY"},
		{"FORMERR", "a.codes 0 ANY AXFR"},
		{"FORMERR", "a.codes 60 NONE A 192.0.2.1"},
		{"FORMERR", "a.codes 60 CH A 192.0.2.1"},
	} {
		for _, network := range []string{"udp", "tcp"} {
			m := updateOf(t, append([]string{"mark.codes 60 IN TXT " + test[0]}, test[1:]...)...)
			if got := k.send(t, network, m); got != test[0] {
				t.Errorf("%q over %s: got %s", test, network, got)
			}
		}
	}
	k.WantAnswer(t, "mark.codes.example.com", dns.TypeTXT, `"NOERROR"`)
	for want, m := range map[string]*dns.Msg{
		"NOTAUTH": new(dns.Msg).SetUpdate("codes.example.com."),
		"FORMERR": {MsgHdr: dns.MsgHdr{Opcode: dns.OpcodeUpdate}},
	} {
		if got := k.send(t, "udp", m); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestUpdatesChangeOnlyWhatTheGrantCovers(t *testing.T) {
	t.Parallel()
	c := updateServer(t)
	all, hosts := newUpdateKey(t, c, "changes", "records"), newUpdateKey(t, c, "changes", "namedrop-hosts")
	all.want(t, "NOERROR", "changes 60 IN A 192.0.2.1", "changes 60 IN A 192.0.2.2", "changes 60 IN AAAA 2001:db8::1",
		"changes 60 IN MX 10 Mail.changes", `changes 60 IN CAA 0 issue "example.net"`, "www.changes 60 IN CNAME changes")
	hosts.want(t, "NOERROR", "changes 0 NONE A 192.0.2.1", "changes 0 ANY AAAA", "www.changes 60 IN CNAME example.net.")
	c.WantAnswer(t, "changes.example.com", dns.TypeA, "192.0.2.2")
	c.WantAnswer(t, "changes.example.com", dns.TypeAAAA)
	c.WantAnswer(t, "www.changes.example.com", dns.TypeCNAME, "example.net.")

	hosts.want(t, "REFUSED", "changes 0 ANY MX")
	hosts.want(t, "REFUSED", "_dmarc.changes 0 ANY ANY")
	hosts.want(t, "NOERROR", "changes 60 IN AAAA 2001:db8::2", "changes 0 ANY ANY", "changes 60 IN A 192.0.2.3")
	all.want(t, "NOERROR", "fixed.changes 0 ANY ANY")
	c.WantAnswer(t, "changes.example.com", dns.TypeA, "192.0.2.3")
	c.WantAnswer(t, "changes.example.com", dns.TypeAAAA)
	c.WantAnswer(t, "changes.example.com", dns.TypeMX, "10 mail.changes.example.com.")
	c.WantAnswer(t, "changes.example.com", dns.TypeCAA, `0 issue "example.net"`)
	c.WantAnswer(t, "fixed.changes.example.com", dns.TypeA, "192.0.2.9")

	all.want(t, "NOERROR", "_acme-challenge.changes 60 IN TXT proof", "long.changes 60 IN TXT "+strings.Repeat("x", 2000))
	c.WantAnswer(t, "_acme-challenge.changes.example.com", dns.TypeTXT, `"proof"`)
	if file := c.Admin(t, http.MethodGet, "/namedrop/zones/example.com/file", "").Body; !strings.Contains(file, "long.changes") || strings.Contains(file, "proof") {
		t.Errorf("the lasting records must have the text, and not the challenge:\n%s", file)
	}
}

func TestAPrerequisiteReadsOnlyWhatTheGrantCouldCreate(t *testing.T) {
	t.Parallel()
	c := updateServer(t)
	all, mail := newUpdateKey(t, c, "reads", "records"), newUpdateKey(t, c, "reads", "namedrop-mail")
	all.want(t, "NOERROR", "reads 60 IN A 192.0.2.1", "reads 60 IN TXT private")
	for _, line := range []string{"ANY A", "NONE A", "ANY AAAA", "IN A 192.0.2.1", "IN A 192.0.2.2", "IN TXT private", "IN TXT guess"} {
		mail.want(t, "REFUSED", "if reads 0 ANY MX", "if reads 0 "+line)
	}
	mail.want(t, "NOERROR", "if reads 0 NONE TXT", `reads 60 IN TXT "v=spf1 -all"`)
	mail.want(t, "NOERROR", `if reads 0 IN TXT "v=spf1 -all"`)
	newUpdateKey(t, c, "reads", "namedrop-acme").want(t, "REFUSED", "if reads 0 ANY ANY")
}

func TestOfRacingUpdatesWithOnePrerequisiteOneWins(t *testing.T) {
	t.Parallel()
	k := newUpdateKey(t, updateServer(t), "race", "records")
	var racers sync.WaitGroup
	for i := range 20 {
		m := updateOf(t, "if race 0 NONE ANY", fmt.Sprintf("race 60 IN A 192.0.2.%d", i))
		racers.Go(func() { k.send(t, "udp", m) })
	}
	racers.Wait()
	if got := k.Lookup(t, "race.example.com", dns.TypeA); len(got) != 1 {
		t.Errorf("got %q", got)
	}
}

func TestOnlyALiveGrantsKeyUpdatesAndItTransfersNothing(t *testing.T) {
	t.Parallel()
	c := updateServer(t)
	k := newUpdateKey(t, c, "keys", "records")
	const add = "keys 60 IN A 192.0.2.1"
	if reply := c.Exchange(t, "udp", updateOf(t, add)); reply.Rcode != dns.RcodeRefused {
		t.Errorf("unsigned: got %v", reply)
	}
	updateKey{c, "xfr.", transferSecret}.want(t, "REFUSED", add)
	updateKey{c, k.name, transferSecret}.want(t, "BADSIG", add)
	if got := k.send(t, "udp", new(dns.Msg).SetQuestion("example.com.", dns.TypeSOA)); got != "NOERROR" {
		t.Errorf("a signed query: got %s", got)
	}
	if got := k.send(t, "tcp", new(dns.Msg).SetAxfr("example.com.")); got != "REFUSED" {
		t.Errorf("a transfer: got %s", got)
	}
	if got := k.send(t, "tcp", new(dns.Msg).SetAxfr("listed.test.")); got != "NOERROR" {
		t.Errorf("a transfer that the address alone allows: got %s", got)
	}
	k.want(t, "REFUSED", "if nested.codes 0 ANY ANY")
	c.Admin(t, http.MethodDelete, "/namedrop/grants/"+strings.TrimSuffix(k.name, "."), "")
	k.want(t, "BADKEY", add)
	if got := c.Lookup(t, "keys.example.com", dns.TypeA); len(got) > 0 {
		t.Errorf("got %q", got)
	}
}

func TestARetransmissionUndoesNoLaterUpdate(t *testing.T) {
	t.Parallel()
	config := testcaddy.Config{App: "dns_update"}
	k := newUpdateKey(t, testcaddy.Start(t, config), "app", "records")
	first := updateOf(t, "if app 0 NONE TXT", "app 0 ANY A", "app 60 IN A 192.0.2.1")
	packet, _, err := dns.TsigGenerate(first.SetTsig(k.name, dns.HmacSHA256, 300, time.Now().Unix()), k.secret, "", false)
	if err != nil {
		t.Fatal(err)
	}
	conn, err := dns.Dial("udp", k.DNSAddress())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	transmit := func() {
		t.Helper()
		_ = conn.SetDeadline(time.Now().Add(testcaddy.Patience))
		_, _ = conn.Write(packet)
		var header dns.Header
		if _, err := conn.ReadMsgHeader(&header); err != nil || header.Bits&0xf != dns.RcodeSuccess {
			t.Fatalf("got %+v, %v", header, err)
		}
	}
	transmit()
	k.want(t, "NOERROR", "if app 0 ANY A", "app 0 ANY A", "app 60 IN A 192.0.2.2")
	k.Reload(t, config)
	transmit()
	k.WantAnswer(t, "app.example.com", dns.TypeA, "192.0.2.2")

	k.Reload(t, testcaddy.Config{})
	k.want(t, "BADKEY", "app 0 ANY A")
	if reply := k.Exchange(t, "udp", updateOf(t, "app 0 ANY A")); reply.Rcode != dns.RcodeNotImplemented {
		t.Errorf("without dns_update: got %v", reply)
	}
}

func TestUpdatesReachAProviderZone(t *testing.T) {
	t.Parallel()
	host, grant := startWithRecord(t, testcaddy.Config{})
	front := testcaddy.Start(t, testcaddy.Config{App: "dns_update", Zone: fmt.Sprintf("provider namedrop %s/namedrop %s", host.URL, grant.Token)})
	k := newUpdateKey(t, front, "app", "records")
	k.want(t, "YXRRSET", "if app 0 NONE A", "app 60 IN A 192.0.2.3")
	k.want(t, "NOERROR", "if app 0 IN A 192.0.2.1", "app 0 ANY ANY", "app 60 IN A 192.0.2.2")
	host.WantAnswer(t, "app.example.com", dns.TypeA, "192.0.2.2")
}

func TestQueriesAreAnsweredWhileUpdatesWait(t *testing.T) {
	t.Parallel()
	asked, release := make(chan struct{}), make(chan struct{})
	noteAsked := sync.OnceFunc(func() { close(asked) })
	provider := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		noteAsked()
		<-release
		w.WriteHeader(http.StatusForbidden)
	}))
	defer provider.Close()
	c := testcaddy.Start(t, testcaddy.Config{App: "dns_update\nzone example.test", Zone: "provider namedrop " + provider.URL + " token"})
	k := newUpdateKey(t, c, "app", "records")
	var waiting sync.WaitGroup
	defer waiting.Wait()
	defer close(release)
	for range 16 {
		waiting.Go(func() { k.want(t, "SERVFAIL", "app 60 IN A 192.0.2.1") })
	}
	select {
	case <-asked:
	case <-time.After(testcaddy.Patience):
		t.Fatal("no update has reached the provider")
	}
	c.WantAnswer(t, "example.test", dns.TypeNS, "ns1.example.com.")
}
