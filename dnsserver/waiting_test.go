package dnsserver

import (
	"context"
	"fmt"
	"net"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

// A gate is an Outside whose answer is pending until it is closed.
type gate chan struct{}

func (g gate) Addresses(q zone.Question) zone.Addresses {
	select {
	case <-g:
		return zone.Addresses{Known: true, TTL: 60, Records: []zone.Record{{Type: q.Type, Data: "\xc0\x00\x02\x09"}}}
	default:
		return zone.Addresses{Pending: true}
	}
}

func (g gate) Await(ctx context.Context, q zone.Question) zone.Addresses {
	select {
	case <-g:
	case <-ctx.Done():
	}
	return g.Addresses(q)
}

// holdQueries sends queries that wait, and then one that must overtake them.
func holdQueries(t *testing.T, network string, n int) (*Server, gate, *dns.Conn) {
	t.Helper()
	g, address := make(gate), "127.0.0.1"+freePort(t)
	s, err := tryStart(t, Options{Source: serving(t, "slow ALIAS slow.example.net.\nquick A 192.0.2.1"), Outside: g}, address)
	must(t, err)
	conn := dial(t, network, address)
	for range n {
		must(t, conn.WriteMsg(question("slow", dns.TypeA)))
	}
	if got := summary(ask(t, conn, question("quick", dns.TypeA))); got != "NOERROR qr aa rd | quick 300 A 192.0.2.1" {
		t.Fatalf("got %s", got)
	}
	return s, g, conn
}

func TestPendingQueriesAreOvertakenAndThenAnswered(t *testing.T) {
	const queries = 40
	for _, network := range networks {
		_, g, conn := holdQueries(t, network, queries)
		if tcp, ok := conn.Conn.(*net.TCPConn); ok {
			must(t, tcp.CloseWrite())
		}
		close(g)
		for range queries {
			reply, err := conn.ReadMsg()
			must(t, err)
			if got := summary(reply); got != "NOERROR qr aa rd | slow 60 A 192.0.2.9" {
				t.Fatalf("%s: got %s", network, got)
			}
		}
	}
}

func TestStopEndsPendingQueries(t *testing.T) {
	s, _, conn := holdQueries(t, "tcp", 3)
	must(t, s.Stop())
	wantClosed(t, conn)
}

func TestSlowTargetsLeaveRoomForOthers(t *testing.T) {
	w := newWaitingRoom()
	target := func(i int) zone.Question { return zone.Question{Name: zonetest.Name(t, fmt.Sprint("n", i))} }
	for i := range 10 {
		q := target(i)
		if !w.enter(q) {
			t.Fatalf("%d slow targets fill the room", i)
		}
		for w.enter(q) {
			if w.total > maxWaiting {
				t.Fatal("the room has no bound")
			}
		}
	}
}
