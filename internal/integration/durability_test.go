package integration

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func TestRecordsGrantsAndRevocationsSurviveAKill(t *testing.T) {
	t.Parallel()
	c, kept := startWithRecord(t, testcaddy.Config{})
	revoked := c.Grant(t, "old")
	c.Admin(t, http.MethodDelete, "/namedrop/grants/"+revoked.ID, "").Want(t, http.StatusOK)
	serial := c.Lookup(t, testcaddy.Zone, dns.TypeSOA)

	c.Kill(t)
	c.Start(t)
	c.WantAnswer(t, "app.example.com", dns.TypeA, "192.0.2.1")
	c.WantAnswer(t, testcaddy.Zone, dns.TypeSOA, serial...)
	setAddress(t, c, revoked.Token, "192.0.2.2").Want(t, http.StatusUnauthorized)
	setAddress(t, c, kept.Token, "192.0.2.2").Want(t, http.StatusOK)
	c.WantAnswer(t, "app.example.com", dns.TypeA, "192.0.2.2")
}

func TestAZoneThatLeavesTheConfigKeepsItsRecords(t *testing.T) {
	t.Parallel()
	both := testcaddy.Config{App: "zone example.net"}
	c := testcaddy.Start(t, both)
	setAddress(t, c, c.GrantIn(t, "example.net", "app").Token, "192.0.2.1").Want(t, http.StatusOK)

	c.Reload(t, testcaddy.Config{})
	if reply := c.Query(t, "udp", "app.example.net", dns.TypeA); reply.Rcode != dns.RcodeRefused {
		t.Errorf("the removed zone answers:\n%s", reply)
	}
	c.Reload(t, both)
	c.WantAnswer(t, "app.example.net", dns.TypeA, "192.0.2.1")
}

func TestNodesOnOneStorageShareRecordsAndGrants(t *testing.T) {
	t.Parallel()
	first := testcaddy.Start(t, testcaddy.Config{})
	second := testcaddy.Start(t, testcaddy.Config{Storage: first.Storage})
	setAddress(t, second, first.Grant(t, "app").Token, "192.0.2.1").Want(t, http.StatusOK)
	testcaddy.Eventually(t, func() error {
		if got := first.Lookup(t, "app.example.com", dns.TypeA); !slices.Equal(got, []string{"192.0.2.1"}) {
			return fmt.Errorf("the other node answers %q", got)
		}
		return nil
	})
}

func TestADamagedEntryStopsTheStartAndIsNamed(t *testing.T) {
	t.Parallel()
	c, _ := startWithRecord(t, testcaddy.Config{})
	c.Stop(t)
	entries, err := filepath.Glob(filepath.Join(c.Storage, "namedrop", "journal", "*", "*"))
	if err != nil || len(entries) == 0 {
		t.Fatalf("found no journal: %v", err)
	}
	if err := os.Truncate(entries[0], 0); err != nil {
		t.Fatal(err)
	}
	wantText(t, c.FailToStart(t), filepath.Base(entries[0]), "damaged")
}
