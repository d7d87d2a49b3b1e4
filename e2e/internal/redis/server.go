// Package redis runs redis-server for a test, and registers a Caddy storage
// module for it. Of this project it imports only program and testcaddy.
package redis

import (
	"net"
	"os/exec"
	"strconv"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/program"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// Start runs an empty Redis on loopback until the test ends.
func Start(t testing.TB) *Storage {
	t.Helper()
	port := strconv.Itoa(testcaddy.FreePort(t))
	program.Start(t, exec.Command(program.Find(t, "redis-server"),
		"--bind", "127.0.0.1", "--port", port, "--dir", t.TempDir(), "--save", ""))
	s := &Storage{Address: net.JoinHostPort("127.0.0.1", port)}
	testcaddy.Eventually(t, func() error {
		conn, err := net.Dial("tcp", s.Address)
		if err != nil {
			return err
		}
		return conn.Close()
	})
	s.connect()
	t.Cleanup(func() { _ = s.Cleanup() })
	return s
}
