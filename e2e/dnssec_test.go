package e2e

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/unbound"
	"github.com/caddynamedrop/caddy-namedrop/internal/resolver/resolvertest"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func dsOf(t *testing.T, c *testcaddy.Caddy, zone string) string {
	t.Helper()
	result := c.Run(t, "", "namedrop", "ds", zone)
	if result.ExitCode != 0 || !strings.Contains(result.Stdout, " IN DS ") {
		t.Fatalf("caddy namedrop ds %s: %+v", zone, result)
	}
	return strings.TrimSpace(result.Stdout)
}

// wantResolved takes the answer's values without signatures, sorted and joined.
func wantResolved(t *testing.T, r *unbound.Resolver, question, want string, secure bool) {
	t.Helper()
	name, qtype, _ := strings.Cut(question, " ")
	reply := r.Query(t, strings.TrimPrefix(name+".example.com", "@."), dns.StringToType[qtype])
	records := slices.DeleteFunc(reply.Answer, func(rr dns.RR) bool { return rr.Header().Rrtype == dns.TypeRRSIG })
	got := strings.Join(testcaddy.Values(records), ", ")
	failed := reply.Rcode != dns.RcodeSuccess && (secure || reply.Rcode != dns.RcodeNameError)
	if failed || got != want || reply.AuthenticatedData != secure {
		t.Errorf("%s: got %s %q, secure %t; want %q, secure %t", question, dns.RcodeToString[reply.Rcode], got, reply.AuthenticatedData, want, secure)
	}
}

const signedRecords = `
	dnssec
	record www A 192.0.2.2
	record www A 192.0.2.1
	record six AAAA 2001:db8::6
	record @ MX 10 WWW.example.com.
	record *.wild A 192.0.2.3
	record *.hop CNAME six
	record dangling CNAME nowhere
	record a.b.deep TXT deep
	record moved DNAME wild.example.com.
	record near ALIAS www
	record far ALIAS target.example.net.
	record *.far ALIAS target.example.net.
	record secure NS ns1.example.com.
	record insecure NS ns1.example.com.
`

func TestUnboundValidatesSignedZones(t *testing.T) {
	children := testcaddy.Start(t, testcaddy.Config{App: `
		zone secure.example.com {
			dnssec
			record www A 192.0.2.10
		}
		zone insecure.example.com {
			record www A 192.0.2.11
		}`})
	outside := resolvertest.Start(t, func(w dns.ResponseWriter, query *dns.Msg) {
		record := "example.net. 60 SOA ns. mail. 1 60 60 60 20"
		if query.Question[0].Qtype == dns.TypeA {
			record = "target.example.net. 100 A 198.51.100.1"
		}
		_ = w.WriteMsg(resolvertest.Reply(t, query, dns.RcodeSuccess, record))
	})
	_, childDS, _ := strings.Cut(dsOf(t, children, "secure.example.com"), " IN ")
	c := testcaddy.Start(t, testcaddy.Config{Zone: signedRecords + "record secure " + childDS, App: "resolvers " + outside + `
		zone in.ner.example.com {
			dnssec
			record www A 192.0.2.20
		}
		zone plain.example.com {
			record www A 192.0.2.21
		}
		ip_zone ip.example.com {
			dnssec
		}`})
	c.Do(t, http.MethodPost, "/namedrop/temp-subdomain", "").Want(t, http.StatusOK, "127-0-0-1.ip.example.com")
	r := unbound.Start(t, unbound.Config{TrustAnchors: []string{dsOf(t, c, "Example.COM.")}, Stubs: map[string]string{
		"example.com": c.DNSAddress(), "secure.example.com": children.DNSAddress(), "insecure.example.com": children.DNSAddress(),
		"in.ner.example.com": c.DNSAddress(), "plain.example.com": c.DNSAddress(), "ip.example.com": c.DNSAddress(),
	}})
	longest := strings.Repeat(strings.Repeat("x", 63)+".", 3) + strings.Repeat("y", 49)
	// Denials come first, since Unbound would answer from one that says too much.
	for _, test := range [][2]string{
		{"six A", ""}, {"six AAAA", "2001:db8::6"},
		{"www TXT", ""}, {"www DS", ""}, {"WwW A", "192.0.2.1, 192.0.2.2"},
		{"@ TXT", ""}, {"@ MX", "10 www.example.com."},
		{"missing A", ""}, {"below.missing A", ""}, {longest + " A", ""},
		{"b.deep A", ""}, {"a.b.deep TXT", `"deep"`},
		{"x.wild TXT", ""}, {"x.wild A", "192.0.2.3"}, {"y.z.wild A", "192.0.2.3"}, {"*.wild A", "192.0.2.3"},
		{"x.hop AAAA", "2001:db8::6, six.example.com."}, {"y.hop A", "six.example.com."},
		{"dangling A", "nowhere.example.com."},
		{"q.moved A", "192.0.2.3, q.wild.example.com., wild.example.com."},
		{"near AAAA", ""}, {"near A", "192.0.2.1, 192.0.2.2"},
		{"far TXT", ""}, {"far AAAA", ""}, {"far A", "198.51.100.1"}, {"x.far A", "198.51.100.1"},
		{"www.secure A", "192.0.2.10"}, {"missing.secure A", ""}, {"insecure DS", ""},
		{"ner A", ""}, {"www.in.ner A", "192.0.2.20"}, {"plain DS", ""},
		{"127-0-0-1.ip AAAA", ""}, {"127-0-0-1.ip A", "127.0.0.1"}, {"192-0-2-9.ip A", ""},
		{"n.wild NSEC", `\000.n.wild.example.com. A RRSIG NSEC`},
	} {
		wantResolved(t, r, test[0], test[1], true)
	}
	wantResolved(t, r, "www.insecure A", "192.0.2.11", false)
	wantResolved(t, r, "www.plain A", "192.0.2.21", false)

	token := c.Grant(t, "app").Token
	c.Call(t, "set-records", token, testcaddy.Record{Domain: testcaddy.Zone, Host: "app", Type: "A", Value: "192.0.2.30"}).Records(t)
	wantResolved(t, r, "app A", "192.0.2.30", true)
}

func TestUnboundValidatesEveryAddressAndRejectsAnotherKey(t *testing.T) {
	config := testcaddy.Config{Zone: "dnssec", App: "ip_zone ip.example.com {\nevery_address\ndnssec\n}"}
	c, other := testcaddy.Start(t, config), testcaddy.Start(t, config)
	anchors := []string{dsOf(t, c, "ip.example.com"), dsOf(t, other, "example.com")}
	r := unbound.Start(t, unbound.Config{TrustAnchors: anchors, Stubs: map[string]string{
		"example.com": c.DNSAddress(), "ip.example.com": c.DNSAddress(),
	}})
	wantResolved(t, r, "192-0-2-9.ip AAAA", "", true)
	wantResolved(t, r, "192-0-2-9.ip A", "192.0.2.9", true)
	wantResolved(t, r, "app.192-0-2-8.ip A", "192.0.2.8", true)
	if reply := r.Query(t, "ns1.example.com", dns.TypeA); reply.Rcode != dns.RcodeServerFailure {
		t.Errorf("with the DS of another key, got %v", reply)
	}
}

func TestNodesShareOneKeyThatOutlivesTheOption(t *testing.T) {
	signed := testcaddy.Config{Zone: "dnssec"}
	first := testcaddy.Start(t, signed)
	second := testcaddy.Start(t, testcaddy.Config{Zone: "dnssec", Storage: first.Storage})
	ds := dsOf(t, second, testcaddy.Zone)
	if got := dsOf(t, first, testcaddy.Zone); got != ds {
		t.Errorf("the nodes show %s and %s", got, ds)
	}
	first.Reload(t, testcaddy.Config{})
	first.WantAnswer(t, testcaddy.Zone, dns.TypeDNSKEY)
	for zone, want := range map[string]string{testcaddy.Zone: "add the option dnssec", "example.org": "not a zone of this server"} {
		if result := first.Run(t, "", "namedrop", "ds", zone); result.ExitCode == 0 || !strings.Contains(result.Stderr, want) {
			t.Errorf("ds %s: got %+v, want %q", zone, result, want)
		}
	}
	first.Stop(t)
	first.Configure(t, signed)
	first.Start(t)
	_, data, _ := strings.Cut(ds, " DS ")
	first.WantAnswer(t, testcaddy.Zone, dns.TypeCDS, data)
	result := first.Run(t, "", "namedrop", "ds", "--json", "--address", second.AdminAddress(), testcaddy.Zone)
	if !strings.Contains(result.Stdout, `"digest": "`+strings.Fields(data)[3]) || !strings.Contains(result.Stdout, "DNSKEY 257 3 13 ") {
		t.Errorf("with --json, got %+v", result)
	}
}
