package epp

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"
)

// dial returns the client's end of a connection in memory, past the greeting.
func dial(t *testing.T) net.Conn {
	public, private, err := ed25519.GenerateKey(nil)
	must(t, err)
	cert, err := x509.CreateCertificate(rand.Reader, new(x509.Certificate), new(x509.Certificate), public, private)
	must(t, err)
	l := newListener(caddy.NetworkAddress{}, nil)
	l.servers = []*Server{{ctx: t.Context(), opts: Options{
		Authority: newRegistry(t), Log: zap.NewNop(),
		TLS: &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{cert}, PrivateKey: private}}},
	}}}
	near, far := net.Pipe()
	go l.serve(far, netip.MustParseAddr("192.0.2.1"))
	conn := tls.Client(near, &tls.Config{InsecureSkipVerify: true})
	wantFrame(t, conn, "<greeting>")
	return conn
}

func wantFrame(t *testing.T, conn net.Conn, text string) {
	t.Helper()
	if got, err := readFrame(conn); !bytes.Contains(got, []byte(text)) {
		t.Fatalf("got %q (%v), want %s", got, err, text)
	}
}

func TestAConnectionEnds(t *testing.T) {
	framed := func(text string) []byte {
		var b bytes.Buffer
		must(t, writeFrame(&b, []byte(text)))
		return b.Bytes()
	}
	logIn := framed(login("newco", "<pw>pw</pw>"))
	for name, c := range map[string]struct {
		send  [][]byte
		reply string
		after time.Duration
	}{
		"without a login":       {[][]byte{framed(hello)}, "<greeting>", loginTimeout},
		"when idle":             {[][]byte{logIn}, `code="1000"`, idleTimeout},
		"at logout":             {[][]byte{logIn, framed(command("<logout/>"))}, `code="1`, 0},
		"at too long a frame":   {[][]byte{{0, 1, 0, 1}}, `code="2500"`, 0},
		"at too short a header": {[][]byte{{0, 0, 0, 3}}, `code="2500"`, 0},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				conn, start := dial(t), time.Now()
				for _, frame := range c.send {
					_, err := conn.Write(frame)
					must(t, err)
					wantFrame(t, conn, c.reply)
				}
				if rest, err := io.ReadAll(conn); len(rest) > 0 || err != nil || time.Since(start) != c.after {
					t.Errorf("got %q and %v after %v, want the end after %v", rest, err, time.Since(start), c.after)
				}
			})
		})
	}
}

func TestConnectionsAreBoundedForANetworkAndInAll(t *testing.T) {
	l := newListener(caddy.NetworkAddress{}, nil)
	admitted := func(addr netip.Addr) (releases []func()) {
		for range 2 * maxConnections {
			if release, ok := l.admit(addr); ok {
				releases = append(releases, release)
			}
			addr = addr.Next()
		}
		return releases
	}
	one, many := admitted(netip.MustParseAddr("2001:db8::1")), admitted(netip.MustParseAddr("10.0.0.0"))
	if len(one) != maxNetworkConnections || len(one)+len(many) != maxConnections {
		t.Errorf("admitted %d from one network and %d from others", len(one), len(many))
	}
	for _, release := range append(one, many...) {
		release()
	}
	if l.total != 0 || len(l.networks) != 0 {
		t.Errorf("%d connections of %d networks still count", l.total, len(l.networks))
	}
}
