// Package unbound runs the recursive resolver Unbound on loopback, where it can
// reach nothing but the servers that a test names.
package unbound

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/program"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// Config says what Unbound knows at its start.
type Config struct {
	// Stubs gives the address and port of each zone's name server. A referral
	// carries no port, so a child zone on another port needs an entry too.
	Stubs map[string]string
	// TrustAnchors are DS or DNSKEY records, as lines of a zone file.
	TrustAnchors []string
	// Server holds more lines for the server clause.
	Server string
}

// Resolver is a running Unbound.
type Resolver struct {
	*program.Daemon
	// Address is its host and port.
	Address string
}

// Bound to loopback, and with a root zone of its own, it sends nothing elsewhere.
const serverClause = `server:
	interface: 127.0.0.1
	port: %d
	outgoing-interface: 127.0.0.1
	do-ip6: no
	do-not-query-localhost: no
	do-daemonize: no
	username: ""
	chroot: ""
	pidfile: ""
	directory: %q
	use-syslog: no
	val-log-level: 2
	trust-anchor-signaling: no
	aggressive-nsec: yes
	qname-minimisation: yes
	local-zone: "test." nodefault
`

const (
	rootClause = "auth-zone:\n\tname: \".\"\n\tzonefile: \"root.zone\"\n\tfor-downstream: no\n"
	rootZone   = ". 60 SOA localhost. nobody.invalid. 1 60 60 60 60\n. 60 NS localhost.\n"
)

// Start runs Unbound until the test ends, and returns once it answers.
func Start(t testing.TB, config Config) *Resolver {
	t.Helper()
	path, dir, port := program.Find(t, "unbound"), t.TempDir(), testcaddy.FreePort(t)
	for name, text := range map[string]string{"unbound.conf": config.text(t, dir, port), "root.zone": rootZone} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	daemon := program.Start(t, exec.Command(path, "-d", "-c", filepath.Join(dir, "unbound.conf")))
	r := &Resolver{daemon, fmt.Sprint("127.0.0.1:", port)}
	testcaddy.Eventually(t, func() error {
		if code, exited := daemon.Exited(); exited {
			t.Fatalf("unbound ended with code %d", code)
		}
		client := dns.Client{Net: "tcp", Timeout: time.Second}
		_, _, err := client.Exchange(new(dns.Msg).SetQuestion("localhost.", dns.TypeA), r.Address)
		return err
	})
	return r
}

func (c Config) text(t testing.TB, dir string, port int) string {
	t.Helper()
	var text strings.Builder
	fmt.Fprintf(&text, serverClause, port, dir)
	for _, anchor := range c.TrustAnchors {
		fmt.Fprintf(&text, "\ttrust-anchor: %q\n", strings.Join(strings.Fields(anchor), " "))
	}
	text.WriteString(c.Server + "\n" + rootClause)
	for name, address := range c.Stubs {
		server, err := netip.ParseAddrPort(address)
		if err != nil || !server.Addr().IsLoopback() {
			t.Fatalf("the server of %s is %q, and not a port on loopback", name, address)
		}
		fmt.Fprintf(&text, "stub-zone:\n\tname: %q\n\tstub-addr: %s@%d\n", name, server.Addr(), server.Port())
	}
	return text.String()
}

// Query asks with the DO bit. The reply has AuthenticatedData if it validated,
// and SERVFAIL if it is bogus.
func (r *Resolver) Query(t testing.TB, name string, qtype uint16) *dns.Msg {
	t.Helper()
	client := dns.Client{Net: "tcp", Timeout: testcaddy.Patience}
	reply, _, err := client.Exchange(new(dns.Msg).SetQuestion(dns.Fqdn(name), qtype).SetEdns0(1232, true), r.Address)
	if err != nil {
		t.Fatalf("asking Unbound for %s %s: %v", name, dns.Type(qtype), err)
	}
	return reply
}
