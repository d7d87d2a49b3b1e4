package testcaddy

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"strconv"
	"testing"
)

const loopback = "127.0.0.1"

// Ports are a Caddy's own, on 127.0.0.1, and stay so while it is stopped.
type Ports struct{ HTTP, HTTPS, DNS, Admin int }

// FreePort returns a port on 127.0.0.1 that is the test's own, for UDP and TCP.
func FreePort(t testing.TB) int {
	t.Helper()
	port, claim := claimPort(t)
	t.Cleanup(func() { claim.Close() })
	return port
}

// claimPort returns an odd port, and holds the even one before it as a claim that
// other test binaries respect. Both lie below the ports that systems hand out
// themselves, which any connection could take before Caddy binds them.
func claimPort(t testing.TB) (int, io.Closer) {
	t.Helper()
	const first, pairs = 12000, 10000
	for range 1000 {
		even := first + 2*rand.IntN(pairs)
		claim, err := net.Listen("tcp", address(even))
		if err != nil {
			continue
		}
		if isFree(even + 1) {
			return even + 1, claim
		}
		claim.Close()
	}
	t.Fatal("found no free port")
	return 0, nil
}

func isFree(port int) bool {
	stream, err := net.Listen("tcp", address(port))
	if err != nil {
		return false
	}
	defer stream.Close()
	packets, err := net.ListenPacket("udp", address(port))
	return err == nil && packets.Close() == nil
}

func address(port int) string { return net.JoinHostPort(loopback, strconv.Itoa(port)) }

// DNSAddress is the host and port of the DNS server.
func (c *Caddy) DNSAddress() string { return address(c.Ports.DNS) }

// AdminAddress is the host and port of the admin endpoint.
func (c *Caddy) AdminAddress() string { return address(c.Ports.Admin) }

func (c *Caddy) String() string { return fmt.Sprintf("Caddy at %s", c.URL) }
