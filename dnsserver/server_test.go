package dnsserver

import (
	"fmt"
	"io"
	"net"
	"os"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/bind"
)

func needIPv6(t *testing.T) {
	t.Helper()
	conn, err := net.ListenPacket("udp", "[::1]:0")
	if err != nil {
		t.Skip("no IPv6 loopback:", err)
	}
	must(t, conn.Close())
}

func isFree(t *testing.T, address string) bool {
	t.Helper()
	return bind.Probe(t.Context(), parseAddress(t, address)) == nil
}

func TestServesIPv4AndIPv6(t *testing.T) {
	needIPv6(t)
	for _, hosts := range [][]string{{"127.0.0.1", "[::1]"}, {""}, {"udp4/", "udp6/", "tcp4/", "tcp6/"}} {
		port := freePort(t)
		for _, host := range hosts {
			start(t, whoIs(t, "us"), host+port)
		}
		wantWho(t, "127.0.0.1"+port, "us")
		wantWho(t, "[::1]"+port, "us")
	}
}

func TestNetworkNarrowsAnAddressToOneSocket(t *testing.T) {
	for _, network := range networks {
		address := "127.0.0.1" + freePort(t)
		start(t, whoIs(t, "us"), network+"/"+address)
		for _, other := range networks {
			if free := isFree(t, other+"/"+address); free == (other == network) {
				t.Errorf("listening on %s: %s is free: %t", network, other, free)
			}
		}
	}
}

func TestWildcardRepliesFromTheAddressAsked(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has a second loopback address unasked")
	}
	for _, hosts := range [][2]string{{"", ""}, {"udp4/", "tcp4/"}} {
		port := freePort(t)
		start(t, whoIs(t, "us"), hosts[0]+port, hosts[1]+port)
		wantWho(t, "127.0.0.2"+port, "us")
	}
}

func TestOldestRunningServerAnswers(t *testing.T) {
	address := "127.0.0.1" + freePort(t)
	first := start(t, whoIs(t, "first"), address)
	failed := start(t, whoIs(t, "failed"), address)
	second := start(t, whoIs(t, "second"), address)
	start(t, whoIs(t, "third"), address)
	wantWho(t, address, "first")
	must(t, failed.Stop())
	wantWho(t, address, "first")
	for range 2 {
		must(t, first.Stop())
		wantWho(t, address, "second")
	}
	must(t, second.Stop())
	wantWho(t, address, "third")
}

func TestOtherSpellingOfAnAddressSharesItsSocket(t *testing.T) {
	for _, hosts := range [][2]string{{"", "0.0.0.0"}, {"[::]", ""}, {"127.0.0.1", "localhost"}, {"127.0.0.1", "[::ffff:127.0.0.1]"}} {
		port := freePort(t)
		old := start(t, whoIs(t, "old"), hosts[0]+port)
		conn := dial(t, "tcp", "127.0.0.1"+port)
		start(t, whoIs(t, "new"), hosts[1]+port)
		must(t, old.Stop())
		if got := summary(ask(t, conn, question("who", dns.TypeTXT))); !strings.HasSuffix(got, `"new"`) {
			t.Errorf("%q: got %s", hosts, got)
		}
	}
}

func TestReloadsDropNoQueryAndNoConnection(t *testing.T) {
	address, source := "127.0.0.1"+freePort(t), serving(t, sampleZone)
	s := start(t, source, address)
	var askers sync.WaitGroup
	for _, network := range networks {
		conn := dial(t, network, address)
		askers.Go(func() {
			client := dns.Client{Timeout: patience}
			for i := range 500 {
				reply, _, err := client.ExchangeWithConn(question("shop", dns.TypeA), conn)
				if err != nil || summary(reply) != shopAnswer {
					t.Errorf("query %d over %s: got %v, %v", i, network, reply, err)
					return
				}
			}
		})
	}
	conn := dial(t, "udp", address)
	for range 200 {
		next := start(t, source, address)
		must(t, s.Stop())
		s = next
		ask(t, conn, question("shop", dns.TypeA))
	}
	askers.Wait()
}

func TestReloadMovesBetweenOverlappingAddresses(t *testing.T) {
	port := freePort(t)
	s := start(t, whoIs(t, "0"), port)
	for i, hosts := range [][2]string{{"127.0.0.1", "127.0.0.1"}, {"udp4/", "tcp4/"}, {"", ""}, {"", "127.0.0.1"}} {
		next := start(t, whoIs(t, fmt.Sprint(i+1)), hosts[0]+port, hosts[1]+port)
		must(t, s.Stop())
		s = next
		wantWho(t, "127.0.0.1"+port, fmt.Sprint(i+1))
	}
}

func TestStopClosesConnectionsAndTheirTIMEWAITStopsNoRestart(t *testing.T) {
	address := "127.0.0.1" + freePort(t)
	s := start(t, whoIs(t, "before"), address)
	conn := dial(t, "tcp", address)
	ask(t, conn, question("who", dns.TypeTXT))
	must(t, s.Stop())
	wantClosed(t, conn)
	must(t, conn.Close())
	if !isFree(t, "udp/"+address) || !isFree(t, "tcp/"+address) {
		t.Error("the port is still bound")
	}
	start(t, whoIs(t, "after"), address)
	wantWho(t, address, "after")
}

// hold binds an address as another program would, or with SO_REUSEPORT as another Caddy.
func hold(t *testing.T, asCaddy bool, network, address string) {
	t.Helper()
	var socket any
	var err error
	switch {
	case asCaddy:
		socket, err = parseAddress(t, network+"/"+address).Listen(t.Context(), 0, net.ListenConfig{})
	case network == "udp":
		socket, err = net.ListenPacket(network, address)
	default:
		socket, err = net.Listen(network, address)
	}
	must(t, err)
	t.Cleanup(func() { _ = socket.(io.Closer).Close() })
}

func TestHeldPortFailsTheWholeStart(t *testing.T) {
	for _, asCaddy := range []bool{false, runtime.GOOS != "windows"} {
		for _, network := range networks {
			held := "127.0.0.1" + freePort(t)
			hold(t, asCaddy, network, held)
			running := "127.0.0.1" + freePort(t)
			start(t, whoIs(t, "old"), running)
			added := "127.0.0.1" + freePort(t)

			_, err := tryStart(t, Options{Source: whoIs(t, "new")}, running, added, held)
			if err == nil || !strings.Contains(err.Error(), network+"/"+held) || !strings.Contains(err.Error(), "another program") {
				t.Errorf("%s held, by Caddy %t: got the error %v", network, asCaddy, err)
			}
			wantWho(t, running, "old")
			if !isFree(t, "udp/"+added) || !isFree(t, "tcp/"+added) {
				t.Error("the failed start left a port bound")
			}
		}
	}
}

func TestOurSocketOnAnotherAddressDoesNotWaiveTheProbe(t *testing.T) {
	needIPv6(t)
	for _, ours := range []string{"[::1]", "udp6/", "tcp/"} {
		port := freePort(t)
		start(t, whoIs(t, "us"), ours+port)
		hold(t, runtime.GOOS != "windows", "udp", "127.0.0.1"+port)
		if _, err := tryStart(t, Options{Source: whoIs(t, "us")}, "udp/127.0.0.1"+port); err == nil {
			t.Errorf("beside %s: started on a held port", ours+port)
		}
	}
}

func TestListenErrorNamesTheAddressAndTheWayOut(t *testing.T) {
	for _, c := range []struct {
		address string
		errno   syscall.Errno
		want    string
	}{
		{"udp/:53", syscall.EADDRINUSE, "systemd-resolved"},
		{"tcp/:53", syscall.EACCES, "CAP_NET_BIND_SERVICE"},
		{"tcp/[::1]:5053", syscall.EADDRINUSE, "another Caddy"},
		{"udp/192.0.2.53:53", syscall.EADDRNOTAVAIL, "no interface"},
	} {
		cause := &net.OpError{Op: "listen", Err: os.NewSyscallError("bind", c.errno)}
		got := listenError(endpoint(parseAddress(t, c.address)), cause).Error()
		if !strings.Contains(got, c.address+": bind: "+c.errno.Error()) || !strings.Contains(got, c.want) {
			t.Errorf("%s: got %q, want it to mention %s", c.address, got, c.want)
		}
	}
}

func TestStartRefusesWhatItCannotServe(t *testing.T) {
	if _, err := tryStart(t, Options{Source: whoIs(t, "us")}, "unix/dns.sock"); err == nil || !strings.Contains(err.Error(), "expected udp") {
		t.Errorf("a Unix socket: got the error %v", err)
	}
	if _, err := tryStart(t, Options{}); err == nil {
		t.Error("started without a source")
	}
}
