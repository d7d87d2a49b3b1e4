package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/caddyserver/certmagic"
	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/redis"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// A sharedStorage is what the nodes of a cluster have in common.
type sharedStorage struct {
	certmagic.Storage
	// option follows `storage` in a Caddyfile.
	option string
}

func sharedFolder(t *testing.T) sharedStorage {
	dir := t.TempDir()
	return sharedStorage{&certmagic.FileStorage{Path: dir}, fmt.Sprintf("file_system %q", dir)}
}

func sharedRedis(t *testing.T) sharedStorage {
	s := redis.Start(t)
	return sharedStorage{s, "test_redis " + s.Address}
}

// onEachStorage runs a test on a folder and on Redis. Both mostly wait, so they
// share one of the few places that parallel tests get.
func onEachStorage(t *testing.T, test func(*testing.T, sharedStorage)) {
	t.Parallel()
	var wg sync.WaitGroup
	wg.Go(func() { t.Run("folder", func(t *testing.T) { test(t, sharedFolder(t)) }) })
	wg.Go(func() { t.Run("redis", func(t *testing.T) { test(t, sharedRedis(t)) }) })
	wg.Wait()
}

func (s sharedStorage) config() testcaddy.Config {
	return testcaddy.Config{
		Global: "storage " + s.option + "\n",
		App:    "ip_zone ip.example.net\nuser bob %HASH%\nuser carol %HASH%\nlimits {\nwrite_rate off\n}",
		Zone:   "dnssec\nopen {\nquota 100\n}",
	}
}

func startNodes(t *testing.T, count int, config testcaddy.Config) (nodes []*testcaddy.Caddy) {
	t.Helper()
	for range count {
		nodes = append(nodes, testcaddy.Start(t, config))
	}
	return nodes
}

func hostAddress(host, address string) testcaddy.Record {
	return testcaddy.Record{Host: host, Type: "A", Value: address}
}

func setAddress(t *testing.T, c *testcaddy.Caddy, token, host, address string) {
	t.Helper()
	c.Call(t, "set-records", token, hostAddress(host, address)).Want(t, http.StatusOK)
}

// nthAddress is a different IPv4 address for each n.
func nthAddress(n int) string { return fmt.Sprintf("10.%d.%d.%d", n>>16, n>>8&255, n&255) }

// awaitAddress returns how long it took until every node served the address. It
// asks only DNS, which does not make a node look at the storage.
func awaitAddress(t *testing.T, nodes []*testcaddy.Caddy, name, address string) time.Duration {
	t.Helper()
	began := time.Now()
	for _, c := range nodes {
		testcaddy.Eventually(t, func() error {
			if got := c.Lookup(t, name, dns.TypeA); !slices.Equal(got, []string{address}) {
				return fmt.Errorf("%s has %q at %s, want %s", c, got, name, address)
			}
			return nil
		})
	}
	return time.Since(began)
}

// stateOf returns what the admin API tells of a node's state.
func stateOf(t *testing.T, c *testcaddy.Caddy) (state string) {
	t.Helper()
	for _, route := range []string{"zones/example.com/file", "zones/example.com/ds", "grants", "claims", "history?limit=1000"} {
		state += c.Admin(t, http.MethodGet, "/namedrop/"+route, "").Want(t, http.StatusOK).Body
	}
	return state
}

func awaitAgreement(t *testing.T, nodes ...*testcaddy.Caddy) {
	t.Helper()
	testcaddy.Eventually(t, func() error {
		want := stateOf(t, nodes[0])
		for _, c := range nodes[1:] {
			if got := stateOf(t, c); got != want {
				return fmt.Errorf("%s has\n%.2000s\nbut %s has\n%.2000s", c, got, nodes[0], want)
			}
		}
		return nil
	})
}

// atOnce makes count calls at the same moment, and returns their responses.
func atOnce(count int, call func(i int) testcaddy.Response) []testcaddy.Response {
	responses := make([]testcaddy.Response, count)
	var wg sync.WaitGroup
	for i := range count {
		wg.Go(func() { responses[i] = call(i) })
	}
	wg.Wait()
	return responses
}

// wantOneWinner returns the index of the one success among two responses.
func wantOneWinner(t *testing.T, responses []testcaddy.Response, refusal int) int {
	t.Helper()
	winner := 0
	if responses[0].Status != http.StatusOK {
		winner = 1
	}
	responses[winner].Want(t, http.StatusOK)
	responses[1-winner].Want(t, refusal)
	return winner
}
