package integration

import (
	"net"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/resolver"
	"github.com/caddynamedrop/caddy-namedrop/internal/resolver/resolvertest"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// startOutside plays the resolver and the parent zone, whose DS record is ds.
// It passes on to Caddy what is asked of the zone itself.
func startOutside(t *testing.T, c *testcaddy.Caddy, ds *atomic.Pointer[string]) string {
	return resolvertest.Start(t, func(w dns.ResponseWriter, query *dns.Msg) {
		records := func(line string) []dns.RR { return resolvertest.Reply(t, query, dns.RcodeSuccess, line).Answer }
		reply, q := new(dns.Msg).SetReply(query), query.Question[0]
		switch q.Name + " " + dns.Type(q.Qtype).String() {
		case "com. NS":
			reply.Answer = resolvertest.Reply(t, query, dns.RcodeSuccess, "com. NS a.nic.test.").Ns
		case "a.nic.test. A":
			reply.Answer = records("a.nic.test. A 127.0.0.1")
		case "example.com. NS":
			reply = resolvertest.Reply(t, query, dns.RcodeSuccess, "example.com. NS ns1.example.com.")
			reply.Extra = records("ns1.example.com. A 127.0.0.1")
		case "example.com. DS":
			reply.Authoritative, reply.Answer = true, records(*ds.Load())
		default:
			var err error
			if reply, err = resolver.ExchangeOver(t.Context(), w.LocalAddr().Network(), c.DNSAddress(), query); err != nil {
				return
			}
		}
		_ = w.WriteMsg(reply)
	})
}

func TestCheckComparesTheOutsideWithWhatCaddyServes(t *testing.T) {
	c := testcaddy.Start(t, testcaddy.Config{Text: `{
	namedrop {
		listen 127.0.0.1:%DNS%
		nameserver ns1.example.com 127.0.0.1
		zone example.com {
			dnssec
		}
	}
}`})
	var ds atomic.Pointer[string]
	ds.Store(new("example.com. DS 1 13 2 " + strings.Repeat("0", 64)))
	outside := startOutside(t, c, &ds)
	_, port, _ := net.SplitHostPort(outside)
	check := func(args ...string) []string {
		return append([]string{"check", "--resolver", outside, "--port", port}, args...)
	}

	ours := strings.Fields(command(t, c, "ds", "example.com"))
	result := c.Run(t, "", append([]string{"namedrop"}, check("Example.COM.")...)...)
	t.Log(result.Stdout)
	wantText(t, result.Stdout, "example.com does not work", "At the registrar", ours[len(ours)-1])
	if result.ExitCode != 1 {
		t.Errorf("with a wrong DS, the exit code is %d", result.ExitCode)
	}

	ds.Store(new(strings.Join(ours, " ")))
	command(t, c, "records", "add", "www.example.com", "A", "192.0.2.1")
	wantText(t, command(t, c, check()...), "example.com works", "delegates to ns1.example.com", "has ns1.example.com at 127.0.0.1",
		"matches our key", "UDP and TCP, but the Internet cannot reach", "has our serial")
	wantText(t, command(t, c, check("--json")...), `"works": true`)
	refused(t, c, "example.net is not a zone", check("example.net")...)
	refused(t, c, "--resolver", check("--resolver", "a b")...)
}
