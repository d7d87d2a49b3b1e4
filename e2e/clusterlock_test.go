package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/rigged"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func (s sharedStorage) riggedConfig() testcaddy.Config {
	s.option = "test_rigged " + s.option
	return s.config()
}

// holdWrite returns once c has its lock and is about to store the record. finish
// lets it go on, and returns the call's status, or 0 if the node is gone.
func holdWrite(t *testing.T, c *testcaddy.Caddy, token string, record testcaddy.Record) (finish func() int) {
	t.Helper()
	hold := filepath.Join(c.Dir, rigged.Hold)
	if err := os.WriteFile(hold, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	body, status := testcaddy.JSON(t, map[string]any{"token": token, "records": []testcaddy.Record{record}}), make(chan int, 1)
	go func() {
		defer close(status)
		if response, err := c.Client.Post(c.URL+"/namedrop/set-records", "application/json", strings.NewReader(body)); err == nil {
			response.Body.Close()
			status <- response.StatusCode
		}
	}()
	testcaddy.Eventually(t, func() error {
		_, err := os.Stat(filepath.Join(c.Dir, rigged.Holding))
		return err
	})
	return func() int {
		if err := os.Remove(hold); err != nil {
			t.Fatal(err)
		}
		return <-status
	}
}

func TestWritesOutlastTheDeathOfTheLockHolder(t *testing.T) {
	onEachStorage(t, func(t *testing.T, s sharedStorage) {
		nodes := startNodes(t, 3, s.riggedConfig())
		holder, survivors := nodes[0], nodes[1:]
		token := holder.Grant(t, "app").Token
		// A lock that a survivor has just held is the hard case for file storage.
		for _, c := range survivors {
			setAddress(t, c, token, "app", "192.0.2.1")
		}
		holdWrite(t, holder, token, hostAddress("never.app", "192.0.2.2"))
		holder.Kill(t)

		began := time.Now()
		for _, r := range atOnce(2, func(n int) testcaddy.Response {
			return survivors[n].Call(t, "set-records", token, hostAddress(fmt.Sprintf("n%d.app", n), nthAddress(n)))
		}) {
			r.Want(t, http.StatusOK) // A stall of 15 s would end in a 503.
		}
		t.Logf("writes stalled for %s", time.Since(began))

		holder.Start(t)
		for n := range survivors {
			awaitAddress(t, nodes, fmt.Sprintf("n%d.app.example.com", n), nthAddress(n))
		}
		holder.WantAnswer(t, "never.app.example.com", dns.TypeA)
		awaitAgreement(t, nodes...)
	})
}

func TestNodesConvergeWhenTheLockDoesNotExclude(t *testing.T) {
	onEachStorage(t, func(t *testing.T, s sharedStorage) {
		config := s.riggedConfig()
		config.Files = map[string]string{rigged.NoLocks: ""}
		nodes := startNodes(t, 3, config)
		token := nodes[0].Grant(t, "app").Token
		setAddress(t, nodes[0], token, "app", "192.0.2.1")

		// All three take the same place in the journal, and two contradict.
		for _, finish := range []func() int{
			holdWrite(t, nodes[0], token, hostAddress("both.app", "192.0.2.2")),
			holdWrite(t, nodes[1], token, testcaddy.Record{Host: "both.app", Type: "CNAME", Value: "example.org"}),
			holdWrite(t, nodes[2], token, hostAddress("other.app", "192.0.2.3")),
		} {
			if status := finish(); status != http.StatusOK && status != http.StatusServiceUnavailable {
				t.Fatalf("got status %d", status)
			}
		}
		awaitAddress(t, nodes, "other.app.example.com", "192.0.2.3")
		awaitAgreement(t, append(nodes, testcaddy.Start(t, config))...)

		records := nodes[0].Call(t, "get-records", token).Records(t)
		if both := slices.DeleteFunc(records, func(r testcaddy.Record) bool { return r.Host != "both.app" }); len(both) != 1 {
			t.Errorf("got %v, want the A record or the CNAME", both)
		}
		if history := nodes[0].Admin(t, http.MethodGet, "/namedrop/history", "").Body; strings.Count(history, `"lost"`) != 1 {
			t.Errorf("want one lost change in the history: %s", history)
		}
	})
}
