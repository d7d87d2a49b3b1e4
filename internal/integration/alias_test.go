package integration

import (
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/resolver/resolvertest"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func TestAliasFollowsItsTargetThroughAReloadAndAnOutage(t *testing.T) {
	t.Parallel()
	var down atomic.Bool
	upstream := resolvertest.Start(t, func(w dns.ResponseWriter, q *dns.Msg) {
		reply := resolvertest.Reply(t, q, dns.RcodeSuccess, "cdn.example.net. 0 CNAME edge.example.net.",
			"edge.example.net. 60 A 192.0.2.7", "example.net. 60 SOA . . 1 1 1 1 60")
		if down.Load() {
			reply = resolvertest.Reply(t, q, dns.RcodeServerFailure)
		}
		_ = w.WriteMsg(reply)
	})
	config := testcaddy.Config{
		App: "resolvers {env.RESOLVER}", Env: []string{"RESOLVER=" + upstream},
		Zone: "record @ ALIAS cdn.example.net.\nrecord new ALIAS new.example.net.",
	}
	c := testcaddy.Start(t, config)
	c.WantAnswer(t, "example.com", dns.TypeA, "192.0.2.7")
	c.WantAnswer(t, "example.com", dns.TypeAAAA)

	token := c.Grant(t, "app").Token
	for target, want := range map[string]string{"example.com.": "192.0.2.7", "origin.app.example.com.": "192.0.2.8"} {
		c.Call(t, "set-records", token,
			testcaddy.Record{Domain: "example.com", Host: "app", Type: "ALIAS", Value: target},
			testcaddy.Record{Domain: "example.com", Host: "origin.app", Type: "A", Value: "192.0.2.8"},
		).Want(t, http.StatusOK)
		c.WantAnswer(t, "app.example.com", dns.TypeA, want)
	}

	down.Store(true)
	c.Reload(t, config)
	testcaddy.Eventually(t, func() error {
		reply := c.Query(t, "udp", "example.com", dns.TypeA)
		if len(reply.Answer) != 1 || reply.Answer[0].Header().Ttl != 30 {
			return fmt.Errorf("no stale answer: %v", reply)
		}
		return nil
	})
	if reply := c.Query(t, "tcp", "new.example.com", dns.TypeA); reply.Rcode != dns.RcodeServerFailure {
		t.Errorf("a target never resolved gives %v", reply)
	}
}

func TestAliasThatLoopsThroughTheResolverDelaysNoOther(t *testing.T) {
	t.Parallel()
	var server atomic.Value
	upstream := resolvertest.Start(t, func(w dns.ResponseWriter, q *dns.Msg) {
		reply := resolvertest.Reply(t, q, dns.RcodeSuccess, "good.example.net. 60 A 192.0.2.7")
		if q.Question[0].Name == "back.example.net." {
			_, _ = dns.Exchange(new(dns.Msg).SetQuestion("loop.example.com.", dns.TypeA), server.Load().(string))
			reply = resolvertest.Reply(t, q, dns.RcodeServerFailure)
		}
		_ = w.WriteMsg(reply)
	})
	c := testcaddy.Start(t, testcaddy.Config{
		App:  "resolvers " + upstream,
		Zone: "record loop ALIAS back.example.net.\nrecord good ALIAS good.example.net.",
	})
	server.Store(c.DNSAddress())
	conn, err := dns.Dial("tcp", c.DNSAddress())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	for _, name := range []string{"loop.example.com.", "good.example.com."} {
		if err := conn.WriteMsg(new(dns.Msg).SetQuestion(name, dns.TypeA)); err != nil {
			t.Fatal(err)
		}
	}
	for _, want := range []int{dns.RcodeSuccess, dns.RcodeServerFailure} {
		if reply, err := conn.ReadMsg(); err != nil || reply.Rcode != want {
			t.Fatalf("got %v, %v, want %s", reply, err, dns.RcodeToString[want])
		}
	}
}
