package namedrop

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/service"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A pipeListener accepts the connections that are sent to it.
type pipeListener chan net.Conn

func (l pipeListener) Accept() (net.Conn, error) {
	if conn, open := <-l; open {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l pipeListener) Close() error   { close(l); return nil }
func (l pipeListener) Addr() net.Addr { return new(net.TCPAddr) }

// sendSlowly posts a body that opens with start and goes on at a byte a second.
// It returns the response, and how long the server took on the fake clock.
func sendSlowly(t *testing.T, path, start string) (response string, took time.Duration) {
	synctest.Test(t, func(*testing.T) {
		svc := &service.Service{Authority: authority.New(authority.Options{Catalog: new(zone.Catalog), Limits: access.DefaultLimits()}), URL: &url.URL{Scheme: "http", Host: "dns.test"}}
		server, listener := &http.Server{Handler: newServer(svc, "", "").routes[path]}, make(pipeListener, 1)
		defer server.Close()
		client, conn := net.Pipe()
		listener <- conn
		go func() { _ = server.Serve(listener) }()
		go func() {
			const head = "POST %s HTTP/1.1\r\nHost: dns.test\r\nContent-Type: multipart/form-data; boundary=b\r\nContent-Length: %d\r\n\r\n%s"
			for _, err := fmt.Fprintf(client, head, path, 1<<20, start); err == nil; _, err = io.WriteString(client, "x") {
				time.Sleep(time.Second)
			}
		}()
		began := time.Now()
		text, _ := io.ReadAll(client)
		response, took = string(text), time.Since(began)
		time.Sleep(2 * time.Second) // for the sender to notice
	})
	return response, took
}

func TestTricklingABodyDoesNotHoldARequestOpen(t *testing.T) {
	for _, path := range []string{"/set-records", "/token", "/login", "/import"} {
		if response, took := sendSlowly(t, path, ""); !strings.HasPrefix(response, "HTTP/1.1 400") || took > 31*time.Second {
			t.Errorf("%s: after %s, got %.100q", path, took, response)
		}
	}
}

func TestAnUploadsHeadIsBoundedBeforeAnybodyIsSignedIn(t *testing.T) {
	response, took := sendSlowly(t, "/import", "--b\r\nLong: "+strings.Repeat("x", 100<<10))
	if !strings.HasPrefix(response, "HTTP/1.1 400") || took > time.Second {
		t.Errorf("after %s, got %.100q", took, response)
	}
}
