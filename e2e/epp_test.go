package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/program"
	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/unbound"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// netEPPScript logs in, calls one method of Net::EPP::Simple, and prints the outcome.
const netEPPScript = `
use strict; use JSON::PP; use Net::EPP::Simple;
my ($port, $root, $user, $pass, $method, $argument) = @ARGV;
my $epp = Net::EPP::Simple->new(host => '127.0.0.1', port => $port, user => $user, pass => $pass,
	verify => 1, ca_file => $root, load_config => 0, timeout => 60) or die $Net::EPP::Simple::Error;
my $result = $epp->$method(JSON::PP->new->allow_nonref->decode($argument));
print encode_json({code => 0 + $Net::EPP::Simple::Code, message => $Net::EPP::Simple::Message, ref $result ? %$result : ()});
`

type eppOutcome struct {
	Code                    int
	Message, AuthInfo, ClID string
	NS                      []string
}

// netEPP returns a function that makes a call as a user, and wants a result code.
func netEPP(t *testing.T, c *testcaddy.Caddy, port int) func(user, method, argument string, code int) eppOutcome {
	perl := program.Find(t, "perl")
	if exec.Command(perl, "-MNet::EPP::Simple", "-e1").Run() != nil {
		program.Missing(t, "Net::EPP")
	}
	root := filepath.Join(c.Storage, "pki", "authorities", "local", "root.crt")
	return func(user, method, argument string, code int) (got eppOutcome) {
		t.Helper()
		var complaints strings.Builder
		cmd := exec.Command(perl, "-e", netEPPScript, fmt.Sprint(port), root, user, testcaddy.Password, method, argument)
		cmd.Stderr = &complaints
		out, err := cmd.Output()
		if err := errors.Join(err, json.Unmarshal(out, &got)); err != nil || got.Code != code {
			t.Fatalf("%s by %s: %v; want code %d in %s\n%s", method, user, err, code, out, &complaints)
		}
		return got
	}
}

// serveAsProvider answers each TXT query with text, and returns its address. As
// a referral carries no port, it needs port 53. It returns false if that is denied.
func serveAsProvider(t *testing.T, text string) (address string, serving bool) {
	address = fmt.Sprintf("127.53.%d.%d", rand.IntN(256), 1+rand.IntN(254))
	socket, err := net.ListenPacket("udp", address+":53")
	if err != nil {
		t.Log(err)
		return address, false
	}
	t.Cleanup(func() { socket.Close() })
	go dns.ActivateAndServe(nil, socket, dns.HandlerFunc(func(w dns.ResponseWriter, query *dns.Msg) { //nolint:errcheck // It ends with the socket.
		reply := new(dns.Msg).SetReply(query)
		reply.Authoritative = true
		if q := query.Question[0]; q.Qtype == dns.TypeTXT {
			reply.Answer = []dns.RR{&dns.TXT{Hdr: dns.RR_Header{Name: q.Name, Rrtype: q.Qtype, Class: q.Qclass, Ttl: 1}, Txt: []string{text}}}
		}
		_ = w.WriteMsg(reply)
	}))
	return address, true
}

func TestNetEPPMovesANameBetweenProviders(t *testing.T) {
	oldAddress, oldServes := serveAsProvider(t, "oldco")
	newAddress, newServes := serveAsProvider(t, "newco")
	port := testcaddy.FreePort(t)
	c := testcaddy.Start(t, testcaddy.Config{HTTPS: true, App: fmt.Sprintf(`
		user oldco %%HASH%% {
			operates old.providers.test
		}
		user newco %%HASH%% {
			operates new1.providers.test new2.providers.test
		}
		zone providers.test {
			record old A %s
			record new1 A %s
			record new2 A %[2]s
		}
		epp {
			listen 127.0.0.1:%d
		}`, oldAddress, newAddress, port)})
	call := netEPP(t, c, port)
	c.Admin(t, "PUT", "/namedrop/zones/example.com/file", "shop 300 NS old.providers.test.\n", "Content-Type: text/dns").Want(t, 200)
	resolver := unbound.Start(t, unbound.Config{
		Stubs: map[string]string{"example.com": c.DNSAddress(), "providers.test": c.DNSAddress()}, Server: "\tcache-max-ttl: 1",
	})
	wantProvider := func(name string) {
		t.Run("Unbound reaches "+name, func(t *testing.T) {
			if !oldServes || !newServes {
				t.Skip("the providers' servers cannot have port 53 on loopback")
			}
			testcaddy.Eventually(t, func() error {
				if reply := resolver.Query(t, "shop.example.com", dns.TypeTXT); !strings.Contains(fmt.Sprint(reply.Answer), name) {
					return fmt.Errorf("got %s", reply)
				}
				return nil
			})
		})
	}
	wantProvider("oldco")

	const shop = `"shop.example.com"`
	move := func(token, add, remove string) string {
		return fmt.Sprintf(`{"name":%s, "add":{"ns":[%s]}, "rem":{"ns":[%s]}, "chg":{"authInfo":%q}}`, shop, add, remove, token)
	}
	const oldServers, newServers = `"old.providers.test"`, `"new1.providers.test", "new2.providers.test"`
	call("oldco", "update_domain", `{"name":`+shop+`, "chg":{"authInfo":"auto"}}`, 1000)
	token := call("oldco", "domain_info", shop, 1000).AuthInfo
	call("newco", "update_domain", move(token+"0", newServers, oldServers), 2202)
	call("newco", "update_domain", move(token, newServers, oldServers), 1000)
	wantProvider("newco")

	call("oldco", "update_domain", move(token, oldServers, newServers), 2202)
	got := call("newco", "domain_info", shop, 1000)
	if got.ClID != "newco" || got.AuthInfo != "" || !slices.Equal(got.NS, []string{"new1.providers.test", "new2.providers.test"}) {
		t.Errorf("after the move: %+v", got)
	}
	if strings.Contains(c.Log(), token) {
		t.Error("the log holds the token")
	}
}
