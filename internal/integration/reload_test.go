package integration

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// underLoad runs work while app.example.com is asked for over UDP and one TCP
// connection, and new names are written. No query is sent twice.
func underLoad(t *testing.T, c *testcaddy.Caddy, token string, work func()) {
	t.Helper()
	var acknowledged []string
	steps := []func() error{asker(t, c, "udp"), asker(t, c, "tcp"), writer(c, token, &acknowledged)}
	func() {
		var running sync.WaitGroup
		done := make(chan struct{})
		defer running.Wait()
		defer close(done)
		for _, step := range steps {
			running.Go(func() { repeat(t, done, step) })
		}
		work()
	}()
	if len(acknowledged) == 0 {
		t.Fatal("no write was acknowledged")
	}
	stored := map[string]bool{}
	for _, r := range c.Call(t, "get-records", token).Records(t) {
		stored[r.Host] = true
	}
	for _, host := range acknowledged {
		if !stored[host] {
			t.Errorf("%s was acknowledged, and is gone", host)
		}
	}
	t.Logf("%d writes were acknowledged", len(acknowledged))
}

func repeat(t *testing.T, done <-chan struct{}, step func() error) {
	for ticks := time.Tick(2 * time.Millisecond); ; {
		if err := step(); err != nil {
			t.Error(err)
			return
		}
		select {
		case <-done:
			return
		case <-ticks:
		}
	}
}

func asker(t *testing.T, c *testcaddy.Caddy, network string) func() error {
	t.Helper()
	client := &dns.Client{Net: network, Timeout: testcaddy.Patience}
	conn, err := client.Dial(c.DNSAddress())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return func() error {
		reply, _, err := client.ExchangeWithConn(new(dns.Msg).SetQuestion("app.example.com.", dns.TypeA), conn)
		if err != nil || len(reply.Answer) != 1 {
			return fmt.Errorf("a query over %s got %v, error %w", network, reply, err)
		}
		return nil
	}
}

// writer passes over a request that gets no response: in a reload, Caddy closes
// idle connections and those that it has not accepted yet.
func writer(c *testcaddy.Caddy, token string, acknowledged *[]string) func() error {
	const most = 5000
	target, sent := c.URL+"/namedrop/create-records", 0
	return func() error {
		if sent++; sent > most {
			return nil
		}
		host := fmt.Sprintf("w%d.app", sent)
		body := fmt.Sprintf(`{"token":%q,"records":[{"host":%q,"type":"A","value":"192.0.2.2"}]}`, token, host)
		if response, err := c.Client.Post(target, "application/json", strings.NewReader(body)); err == nil {
			defer response.Body.Close()
			if reply, _ := io.ReadAll(response.Body); response.StatusCode != http.StatusOK {
				return fmt.Errorf("a write got status %d: %s", response.StatusCode, reply)
			}
			*acknowledged = append(*acknowledged, host)
		}
		return nil
	}
}

// holdings returns the process's goroutines with their stacks, and its open
// files and sockets where the system lists them.
func holdings(t *testing.T, c *testcaddy.Caddy) (goroutines, files int, stacks string) {
	t.Helper()
	c.Client.CloseIdleConnections()
	stacks = c.Admin(t, http.MethodGet, "/debug/pprof/goroutine?debug=1", "").Want(t, http.StatusOK).Body
	if _, err := fmt.Sscanf(stacks, "goroutine profile: total %d", &goroutines); err != nil {
		t.Fatal(err)
	}
	open, _ := os.ReadDir(fmt.Sprintf("/proc/%d/fd", c.PID()))
	return goroutines, len(open), stacks
}

// watchLeaks returns a check that the process holds no more than now, but for
// the few that come and go.
func watchLeaks(t *testing.T, c *testcaddy.Caddy) func() {
	t.Helper()
	const slack = 4
	goroutines, files, _ := holdings(t, c)
	return func() {
		t.Helper()
		testcaddy.Eventually(t, func() error {
			if g, f, stacks := holdings(t, c); g > goroutines+slack || f > files+slack {
				return fmt.Errorf("goroutines went from %d to %d, files and sockets from %d to %d:\n%s", goroutines, g, files, f, stacks)
			}
			return nil
		})
	}
}

const unlimitedWrites = "limits {\nwrite_rate off\n}\n"

func freeAddress(t *testing.T) string {
	t.Helper()
	return fmt.Sprint("127.0.0.1:", testcaddy.FreePort(t))
}

func TestFiftyReloadsUnderLoadLoseAndLeakNothing(t *testing.T) {
	t.Parallel()
	configs := []testcaddy.Config{
		{App: unlimitedWrites + "listen " + freeAddress(t) + "\nzone example.net\nip_zone ip.example.com", Zone: "dnssec"},
		{App: unlimitedWrites},
	}
	c, grant := startWithRecord(t, configs[1])
	wantNoLeak := watchLeaks(t, c)
	underLoad(t, c, grant.Token, func() {
		for i := range 50 {
			c.Reload(t, configs[i%2])
		}
	})
	wantNoLeak()
	before := c.Call(t, "get-records", grant.Token).Records(t)
	c.Kill(t)
	c.Start(t)
	if after := c.Call(t, "get-records", grant.Token).Records(t); len(after) != len(before) {
		t.Errorf("%d of %d records were stored", len(after), len(before))
	}
}

func TestARefusedConfigLeavesTheOldOneServing(t *testing.T) {
	t.Parallel()
	c, grant := startWithRecord(t, testcaddy.Config{App: unlimitedWrites})
	held, extra := freeAddress(t), freeAddress(t)
	hold(t, "tcp", held)
	refused := map[string]testcaddy.Config{
		"missing.zone":   {App: "zone example.net {\nfile missing.zone\n}"}, // our provisioning
		"missing.pem":    {Sites: "https://localhost:%HTTPS% {\ntls missing.pem missing.key\n}"},
		"holds the port": {App: "listen " + extra + " " + held},                       // our start
		"listening on":   {App: "listen " + extra, Sites: "http://" + held + " {\n}"}, // another app's
	}
	wantNoLeak := watchLeaks(t, c)
	underLoad(t, c, grant.Token, func() {
		for range 4 { // Apps start in no fixed order.
			for cause, config := range refused {
				config.Zone = "record new A 192.0.2.9"
				wantText(t, c.TryReload(t, config).Stderr, cause)
				c.WantAnswer(t, "new.example.com", dns.TypeA)
			}
		}
	})
	wantNoLeak()
	wantClosed(t, extra)
	c.Grant(t, "other")
}

// wantClosed checks that nothing of Caddy's is bound to address.
func wantClosed(t *testing.T, address string) {
	t.Helper()
	hold(t, "udp", address)
	if conn, err := net.Dial("tcp", address); err == nil {
		conn.Close()
		t.Errorf("%s still accepts connections", address)
	}
}

func TestAReloadMovesTheListener(t *testing.T) {
	t.Parallel()
	c, _ := startWithRecord(t, testcaddy.Config{Text: jsonConfig})
	old, port := c.DNSAddress(), testcaddy.FreePort(t)
	c.Ports.DNS = port
	c.Reload(t, testcaddy.Config{Text: jsonConfig})
	c.WantAnswer(t, "app.example.com", dns.TypeA, "192.0.2.1")
	wantClosed(t, old)
}

func TestAReloadMovesToAnotherStorageAndBack(t *testing.T) {
	t.Parallel()
	in := func(folder string) testcaddy.Config {
		storage := `"storage": {"module": "file_system", "root": "%DIR%/` + folder + `"}, "apps"`
		return testcaddy.Config{Text: strings.Replace(jsonConfig, `"apps"`, storage, 1)}
	}
	c, grant := startWithRecord(t, in("first"))
	wantNoLeak := watchLeaks(t, c)

	c.Reload(t, in("empty"))
	c.WantAnswer(t, "app.example.com", dns.TypeA)
	setAddress(t, c, grant.Token, "192.0.2.2").Want(t, http.StatusUnauthorized)
	setAddress(t, c, c.Grant(t, "app").Token, "192.0.2.3").Want(t, http.StatusOK)

	// A copy has the id of its original, and then goes its own way.
	if err := os.CopyFS(filepath.Join(c.Dir, "copy"), os.DirFS(filepath.Join(c.Dir, "first"))); err != nil {
		t.Fatal(err)
	}
	c.Reload(t, in("first"))
	c.Reload(t, in("copy"))
	setAddress(t, c, grant.Token, "192.0.2.4").Want(t, http.StatusOK)

	for range 2 {
		for _, step := range [][2]string{{"first", "192.0.2.1"}, {"copy", "192.0.2.4"}, {"empty", "192.0.2.3"}} {
			c.Reload(t, in(step[0]))
			c.WantAnswer(t, "app.example.com", dns.TypeA, step[1])
		}
	}
	wantNoLeak()
}
