package integration

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

type doorVerb string

const (
	doorAdd    doorVerb = "add"    // one more value
	doorSet    doorVerb = "set"    // the set's only value
	doorRemove doorVerb = "remove" // one value
	doorClear  doorVerb = "clear"  // the whole set
)

// A doorChange is one change, and who asks for it.
type doorChange struct {
	caddy *testcaddy.Caddy
	grant testcaddy.Grant
	verb  doorVerb
	rr    dns.RR
}

// A doorClient makes a change by one protocol, and returns the reply's code.
type doorClient struct {
	name, credential string
	send             func(*testing.T, doorChange) string
	codes            map[doorVerdict]string // a regular expression for each
}

var httpCodes = map[doorVerdict]string{doorAllows: "20[014]", doorForbids: "403", doorConflicts: "409", doorRejects: "401"}

var doorClients = []doorClient{
	{"NameDrop", "token", sendByNameDrop, httpCodes},
	{"DETH by bearer", "token", sendByBearer, httpCodes},
	{"DETH by Digest", "digest", sendByDigest, httpCodes},
	{"dyndns2", "token", sendByDyndns, map[doorVerdict]string{
		doorAllows: "good|nochg", doorForbids: "nohost", doorConflicts: "nohost", doorRejects: "badauth",
	}},
	{"DNS UPDATE", "tsig", sendByUpdate, map[doorVerdict]string{
		doorAllows: "NOERROR", doorForbids: "REFUSED", doorConflicts: "REFUSED", doorRejects: "NOTAUTH",
	}},
}

// expresses reports whether the protocol can ask for the change at all.
func (d doorClient) expresses(verb doorVerb, rr dns.RR) bool {
	t := rr.Header().Rrtype
	return d.name != "dyndns2" || verb == doorSet && (t == dns.TypeA || t == dns.TypeAAAA)
}

func (ch doorChange) name() string { return strings.TrimSuffix(ch.rr.Header().Name, ".") }

func (ch doorChange) typeName() string { return dns.TypeToString[ch.rr.Header().Rrtype] }

// value is the record's data, without the quotes of a TXT.
func (ch doorChange) value() string { return strings.Trim(testcaddy.Values([]dns.RR{ch.rr})[0], `"`) }

func sendByNameDrop(t *testing.T, ch doorChange) string {
	record := testcaddy.Record{Host: ch.rr.Header().Name, Type: ch.typeName(), Value: ch.value()}
	if mx, ok := ch.rr.(*dns.MX); ok {
		record.Value, record.Priority = mx.Mx, int(mx.Preference)
	}
	if ch.verb == doorClear {
		record.Value = ""
	}
	calls := map[doorVerb]string{doorAdd: "create-records", doorSet: "set-records", doorRemove: "delete-records", doorClear: "delete-records"}
	if ch.verb == doorAdd || ch.verb == doorSet {
		record.TTL = int(ch.rr.Header().Ttl)
	}
	return fmt.Sprint(ch.caddy.Call(t, calls[ch.verb], ch.grant.Token, record).Status)
}

func (ch doorChange) dethRequest(t *testing.T) (method, target, body string) {
	method = map[doorVerb]string{doorAdd: "POST", doorSet: "PUT", doorRemove: "DELETE", doorClear: "DELETE"}[ch.verb]
	target = "/deth/" + ch.typeName() + "/" + ch.name()
	if ch.verb == doorClear {
		return method, target, ""
	}
	fields := map[string]any{"RTYPE": ch.typeName(), "TTL": ch.rr.Header().Ttl}
	if mx, ok := ch.rr.(*dns.MX); ok {
		fields["preference"], fields["exchange"] = mx.Preference, mx.Mx
	} else {
		keys := map[string]string{"A": "v4address", "AAAA": "v6address", "CNAME": "cname", "NS": "nsdname", "TXT": "data"}
		fields[keys[ch.typeName()]] = ch.value()
	}
	return method, target, testcaddy.JSON(t, fields)
}

func sendByBearer(t *testing.T, ch doorChange) string {
	method, target, body := ch.dethRequest(t)
	return fmt.Sprint(ch.caddy.Do(t, method, target, body, "Authorization: Bearer "+ch.grant.Token).Status)
}

func sendByDigest(t *testing.T, ch doorChange) string {
	method, target, body := ch.dethRequest(t)
	challenges := ch.caddy.Do(t, method, target, body).Want(t, http.StatusUnauthorized).Header.Values("WWW-Authenticate")
	param := func(name string) string {
		match := regexp.MustCompile(`Digest.*?\b` + name + `="([^"]*)"`).FindStringSubmatch(strings.Join(challenges, "\n"))
		if match == nil {
			t.Fatalf("no Digest %s in %q", name, challenges)
		}
		return match[1]
	}
	hash := func(parts ...string) string {
		return fmt.Sprintf("%x", sha256.Sum256([]byte(strings.Join(parts, ":"))))
	}
	realm, nonce := param("realm"), param("nonce")
	response := hash(hash(ch.grant.ID, realm, ch.grant.Token), nonce, "00000001", "client", "auth", hash(method, target))
	header := fmt.Sprintf(`Authorization: Digest username=%q, realm=%q, nonce=%q, uri=%q, response=%q, `+
		`algorithm=SHA-256, qop=auth, nc=00000001, cnonce="client"`, ch.grant.ID, realm, nonce, target, response)
	return fmt.Sprint(ch.caddy.Do(t, method, target, body, header).Status)
}

func sendByDyndns(t *testing.T, ch doorChange) string {
	code, _, _ := strings.Cut(dyndnsUpdate(t, ch.caddy, ch.grant.Token, "hostname="+ch.name()+"&myip="+ch.value()).Body, " ")
	return code
}

func sendByUpdate(t *testing.T, ch doorChange) string {
	message, records := new(dns.Msg).SetUpdate(testcaddy.Zone+"."), []dns.RR{dns.Copy(ch.rr)}
	if ch.verb == doorSet || ch.verb == doorClear {
		message.RemoveRRset(records)
	}
	if ch.verb == doorSet || ch.verb == doorAdd {
		message.Insert(records)
	}
	if ch.verb == doorRemove {
		message.Remove(records)
	}
	key := dns.CanonicalName(ch.grant.ID)
	message.SetTsig(key, dns.HmacSHA256, 300, time.Now().Unix())
	client := dns.Client{Net: "tcp", Timeout: testcaddy.Patience, TsigSecret: map[string]string{key: ch.grant.Token}}
	reply, _, err := client.Exchange(message, ch.caddy.DNSAddress())
	// The refusal of a key cannot be signed with it.
	if err != nil && (reply == nil || reply.Rcode != dns.RcodeNotAuth) {
		t.Fatal(err)
	}
	return dns.RcodeToString[reply.Rcode]
}
