package resolver

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/resolver/resolvertest"
)

const right, wrong = "a.example. A 192.0.2.1", "a.example. A 192.0.2.66"

func replying(t *testing.T, rcode int, records ...string) string {
	return resolvertest.Start(t, func(w dns.ResponseWriter, q *dns.Msg) {
		_ = w.WriteMsg(resolvertest.Reply(t, q, rcode, records...))
	})
}

func wantRight(t *testing.T, servers ...string) {
	t.Helper()
	reply, err := New(servers...).Query(t.Context(), "a.example", dns.TypeA)
	if err != nil || len(reply.Answer) != 1 || !strings.HasSuffix(reply.Answer[0].String(), "192.0.2.1") {
		t.Errorf("got %v, %v", reply, err)
	}
}

func TestResolversThatFailOrStaySilentArePassedOver(t *testing.T) {
	silent := resolvertest.Start(t, func(dns.ResponseWriter, *dns.Msg) {})
	wantRight(t, silent, replying(t, dns.RcodeServerFailure), replying(t, dns.RcodeSuccess, right))
}

func TestErrorSaysWhatEachResolverDid(t *testing.T) {
	refusing, referring := replying(t, dns.RcodeRefused), replying(t, dns.RcodeSuccess, ". NS ns.example.")
	_, err := New(refusing, referring).Query(t.Context(), "a.example", dns.TypeA)
	for _, want := range []string{refusing + ": it answered REFUSED", referring + ": it answered with a referral"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestQueryEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	silent := resolvertest.Start(t, func(dns.ResponseWriter, *dns.Msg) { cancel() })
	if _, err := New(silent).Query(ctx, "a.example", dns.TypeA); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestRepliesToOtherQueriesAreIgnored(t *testing.T) {
	wantRight(t, resolvertest.Start(t, func(w dns.ResponseWriter, q *dns.Msg) {
		_, _ = w.Write([]byte("short"))
		for _, spoil := range []func(*dns.Msg){
			func(m *dns.Msg) { m.Id++ },
			func(m *dns.Msg) { m.Response = false },
			func(m *dns.Msg) { m.Question = nil },
			func(m *dns.Msg) { m.Question[0].Name = "b.example." },
			func(m *dns.Msg) { m.Question[0].Qtype = dns.TypeAAAA },
		} {
			m := resolvertest.Reply(t, q, dns.RcodeSuccess, wrong)
			spoil(m)
			_ = w.WriteMsg(m)
		}
		q.Question[0].Name = "A.Example."
		_ = w.WriteMsg(resolvertest.Reply(t, q, dns.RcodeSuccess, right))
	}))
}

func TestQueryIsRepeatedAfterLossLackOfEDNSAndTruncation(t *testing.T) {
	var seen atomic.Int32
	wantRight(t, resolvertest.Start(t, func(w dns.ResponseWriter, q *dns.Msg) {
		m := resolvertest.Reply(t, q, dns.RcodeSuccess, wrong)
		switch {
		case seen.Add(1) == 1:
			return
		case q.IsEdns0() != nil:
			m = resolvertest.Reply(t, q, dns.RcodeFormatError)
		case w.LocalAddr().Network() == "udp":
			m.Truncated = true
		default:
			m = resolvertest.Reply(t, q, dns.RcodeSuccess, right)
		}
		_ = w.WriteMsg(m)
	}))
}

func TestSystemResolversComeFromResolvConf(t *testing.T) {
	path := filepath.Join(t.TempDir(), "resolv.conf")
	if _, err := systemServers(path); err == nil || !strings.Contains(err.Error(), "set the resolvers option") {
		t.Errorf("without the file: %v", err)
	}
	if err := os.WriteFile(path, []byte("search lan\nnameserver 192.0.2.1\nnameserver 2001:db8::1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := systemServers(path); !slices.Equal(got, []string{"192.0.2.1:53", "[2001:db8::1]:53"}) {
		t.Errorf("got %q, %v", got, err)
	}
}
