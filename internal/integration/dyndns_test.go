package integration

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

const dyndnsSite = "namedrop\nnamedrop_dyndns"

var dyndnsCaddy = testcaddy.Shared(testcaddy.Config{
	Site: dyndnsSite, Global: "servers {\ntrusted_proxies static 127.0.0.1/32\n}", Zone: "record fixed.many A 192.0.2.9",
})

func basicPassword(token string) string {
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte("router:"+token))
}

func dyndnsUpdate(t *testing.T, c *testcaddy.Caddy, token, query string, headers ...string) testcaddy.Response {
	t.Helper()
	return c.Do(t, http.MethodGet, "/nic/update?"+query, "", append(headers, basicPassword(token))...)
}

func wantDyndnsReply(t *testing.T, reply testcaddy.Response, status int, lines ...string) {
	t.Helper()
	if want := strings.Join(lines, "\n"); reply.Status != status || reply.Body != want {
		t.Errorf("got %d %q (%s), want %d %q", reply.Status, reply.Body, reply.Header.Get("Namedrop-Reason"), status, want)
	}
}

func TestDyndnsReadsAddressesAsRoutersSendThem(t *testing.T) {
	const old4, old6, new4, new6, caller4, caller6 = "192.0.2.1", "2001:db8::1", "192.0.2.2", "2001:db8::2", "192.0.2.3", "2001:db8::3"
	c := dyndnsCaddy(t)
	token := c.Grant(t, "home", "namedrop-hosts").Token
	for _, test := range []struct{ query, from, reply, a, aaaa string }{
		{"system=dyndns&hostname=home.example.com&myip=192.0.2.2&wildcard=NOCHG&offline=NO", caller6, "good " + new4, new4, old6},
		{"hostname=+HOME.Example.com.,&myip=+2001:DB8:0::2+", caller4, "good " + new6, old4, new6},
		{"myip=2001:db8::2,192.0.2.2", caller4, "good " + new4 + "," + new6, new4, new6},
		{"myip=192.0.2.1&myipv6=2001:db8::2", caller4, "good " + old4 + "," + new6, old4, new6},
		{"myip=192.0.2.1,2001:db8::1&myipv6=2001:db8::1", caller4, "nochg " + old4 + "," + old6, old4, old6},
		{"myip=&myipv6=2001:db8::2", caller4, "good " + new6, old4, new6},
		{"myip=192.0.2.2,&myipv6=", caller6, "good " + new4, new4, old6},
		{"myip=192.0.2.2,<ip6addr>&myipv6=::", caller6, "good " + new4, new4, old6},
		{"myip=::ffff:192.0.2.2", caller6, "good " + new4, new4, old6},
		{"MyIP=192.0.2.2&+myipv6=[2001:db8::2]", caller4, "good " + new4 + "," + new6, new4, new6},
		{"HOSTNAME=other.example.com", caller4, "nohost", old4, old6},
		{"", caller4, "good " + caller4, caller4, old6},
		{"hostname=&myip=0.0.0.0", caller4, "good " + caller4, caller4, old6},
		{"myip=[IP]", caller6, "good " + caller6, old4, caller6},
		{"myipv6=", caller6, "good " + caller6, old4, caller6},
		{"myipv6=", caller4, "911", old4, old6},
		{"myipv6=192.0.2.2", caller4, "911", old4, old6},
		{"myip=192.0.2.999,2001:db8::2", caller4, "911", old4, old6},
		{"myip=fe80::1%25eth0", caller4, "911", old4, old6},
		{"hostname=%HOST%&myip=192.0.2.2", caller4, "911", old4, old6},
		{"offline=YES", caller4, "911", old4, old6},
	} {
		t.Run(test.query, func(t *testing.T) {
			dyndnsUpdate(t, c, token, "myip="+old4+","+old6).Want(t, http.StatusOK)
			status := http.StatusOK
			if test.reply == "911" {
				status = http.StatusBadRequest
			}
			wantDyndnsReply(t, dyndnsUpdate(t, c, token, test.query, "X-Forwarded-For: "+test.from), status, test.reply)
			c.WantAnswer(t, "home.example.com", dns.TypeA, test.a)
			c.WantAnswer(t, "home.example.com", dns.TypeAAAA, test.aaaa)
		})
	}
}

func TestDyndnsAnswersEachHostOnItsOwnLine(t *testing.T) {
	c := dyndnsCaddy(t)
	token := c.Grant(t, "many").Token
	c.Call(t, "set-records", token, testcaddy.Record{Host: "alias.many", Type: "CNAME", Value: "example.net"}).Want(t, http.StatusOK)
	reply := dyndnsUpdate(t, c, token, "myip=192.0.2.1&hostname=many.example.com,good.example.com,many,a..b,"+
		"fixed.many.example.com,alias.many.example.com,many.example.com&hostname=b%C3%BCro.many.example.com,*.many.example.com")
	wantDyndnsReply(t, reply, http.StatusOK,
		"good 192.0.2.1", "nohost", "notfqdn", "notfqdn", "nohost", "nohost", "nochg 192.0.2.1", "good 192.0.2.1", "good 192.0.2.1")
	wantText(t, reply.Header.Get("Namedrop-Reason"), "good.example.com", "the grant covers only")
	c.WantAnswer(t, "xn--bro-hoa.many.example.com", dns.TypeA, "192.0.2.1")
	wantDyndnsReply(t, dyndnsUpdate(t, c, token, "hostname="+strings.Repeat("a.b,", 1001)), http.StatusOK, "numhost")
}

func TestDyndnsTakesOnlyRequestsThatAClientMeant(t *testing.T) {
	c := dyndnsCaddy(t)
	token := c.Grant(t, "meant").Token
	password := basicPassword(token)
	challenge := c.Do(t, http.MethodGet, "/nic/update", "")
	wantDyndnsReply(t, challenge, http.StatusUnauthorized, "badauth")
	wantText(t, challenge.Header.Get("WWW-Authenticate"), "Basic realm=")
	wantDyndnsReply(t, dyndnsUpdate(t, c, token[:len(token)-1], ""), http.StatusUnauthorized, "badauth")
	wantDyndnsReply(t, dyndnsUpdate(t, c, token, "", "Sec-Fetch-Site: same-site"), http.StatusForbidden, "badagent")
	c.Do(t, http.MethodHead, "/nic/update", "", password).Want(t, http.StatusMethodNotAllowed)
	wantDyndnsReply(t, c.Do(t, http.MethodPost, "/nic/update", `{"myip":"192.0.2.1"}`, password, "Content-Type: application/json"),
		http.StatusBadRequest, "911")
	c.WantAnswer(t, "meant.example.com", dns.TypeA)

	wantDyndnsReply(t, c.Do(t, http.MethodPost, "/nic/update/", "myip=192.0.2.1\r\n", password, "Content-Type: application/x-www-form-urlencoded"),
		http.StatusOK, "good 192.0.2.1")
}

func TestDyndnsWritesNothingForAnUnchangedAddress(t *testing.T) {
	host := testcaddy.Start(t, testcaddy.Config{Site: dyndnsSite})
	provider := fmt.Sprintf("provider namedrop %s/namedrop %s", host.URL, host.Grant(t, "@").Token)
	front := testcaddy.Start(t, testcaddy.Config{Site: dyndnsSite, Zone: provider})
	for label, c := range map[string]*testcaddy.Caddy{"served": host, "hosted": front} {
		t.Run(label, func(t *testing.T) {
			token := c.Grant(t, label).Token
			c.Call(t, "set-records", token, testcaddy.Record{Type: "A", Value: "192.0.2.1", TTL: 60}).Want(t, http.StatusOK)
			events := func() [2]int { return [2]int{latestHistory(t, host).Total, latestHistory(t, front).Total} }
			before := events()
			wantDyndnsReply(t, dyndnsUpdate(t, c, token, "myip=192.0.2.1"), http.StatusOK, "nochg 192.0.2.1")
			if after := events(); after != before {
				t.Errorf("the histories grew from %v to %v", before, after)
			}
			wantDyndnsReply(t, dyndnsUpdate(t, c, token, "myip=192.0.2.2"), http.StatusOK, "good 192.0.2.2")
			host.WantAnswer(t, label+".example.com", dns.TypeA, "192.0.2.2")
			if records := c.Call(t, "get-records", token).Records(t); len(records) != 1 || records[0].TTL != 60 {
				t.Errorf("got %v, want one record that has kept its TTL", records)
			}
		})
	}
	host.Stop(t)
	wantDyndnsReply(t, dyndnsUpdate(t, front, front.Grant(t, "late").Token, ""), http.StatusOK, "911")
}

func TestDyndnsCallsTooManyUpdatesAbuse(t *testing.T) {
	c := testcaddy.Start(t, testcaddy.Config{Site: "namedrop_dyndns {\nbase_path /\n}"})
	target := "/?hostname=" + strings.Repeat("home.example.com,", 1000)
	password := basicPassword(c.Grant(t, "home").Token)
	reply := c.Do(t, http.MethodGet, target, "", password).Want(t, http.StatusOK, "good 127.0.0.1\nnochg", "\nabuse")
	wantText(t, reply.Header.Get("Namedrop-Reason"), "write_rate")
	if reply.Header.Get("Retry-After") == "" {
		t.Error("the reply has no Retry-After")
	}
}

// shownRecord is a record of the admin API.
type shownRecord struct {
	Name  string `json:"name"`
	Type  string `json:"type"`
	Value string `json:"value"`
	TTL   uint32 `json:"ttl"`
	Fixed bool   `json:"fixed,omitempty"`
}

// historyHead is the newest event of a history, and the number of all.
type historyHead struct {
	Total  int
	Events []struct {
		Actor          struct{ Grant string }
		Removed, Added []shownRecord
	}
}

func latestHistory(t *testing.T, c *testcaddy.Caddy) (head historyHead) {
	t.Helper()
	c.Admin(t, http.MethodGet, "/namedrop/history?limit=1", "").Want(t, http.StatusOK).Decode(t, &head)
	return head
}
