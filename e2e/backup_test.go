package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// export returns the path of an archive of c's storage. It tries again where
// file storage's listing broke off at a file that a writer renamed or removed.
func export(t *testing.T, c *testcaddy.Caddy) string {
	t.Helper()
	archive := filepath.Join(t.TempDir(), "backup.tar")
	testcaddy.Eventually(t, func() error {
		result := c.Run(t, "", "storage", "export", "--config", c.ConfigFile, "--output", archive)
		if result.ExitCode == 0 {
			return nil
		}
		if !strings.Contains(result.Stderr, "no such file") {
			t.Fatalf("exporting: %s", result.Stderr)
		}
		t.Log("an export broke off")
		return fmt.Errorf("exporting: %s", result.Stderr)
	})
	return archive
}

// restore imports an archive into an empty storage, and starts a node on it.
func restore(t *testing.T, archive string, into sharedStorage) *testcaddy.Caddy {
	t.Helper()
	c := testcaddy.New(t, into.config())
	if result := c.Run(t, "", "storage", "import", "--config", c.ConfigFile, "--input", archive); result.ExitCode != 0 {
		t.Fatalf("importing: %s", result.Stderr)
	}
	c.Start(t)
	return c
}

func TestExportAndImportRestoreEverything(t *testing.T) {
	onEachStorage(t, func(t *testing.T, s sharedStorage) {
		c := testcaddy.Start(t, s.config())
		token, revoked := c.Grant(t, "app").Token, c.Grant(t, "app")
		setAddress(t, c, token, "app", "192.0.2.1")
		c.Admin(t, http.MethodDelete, "/namedrop/grants/"+revoked.ID, "").Want(t, http.StatusOK)
		c.Do(t, http.MethodPost, "/namedrop/temp-subdomain", "").Want(t, http.StatusOK)
		bob := c.SignIn(t, "bob")
		bob.Submit(t, bob.Get(t, "/namedrop/"), "Claim", url.Values{"host": {"bobs"}}).Want(t, http.StatusOK)
		want := stateOf(t, c)
		c.Stop(t)

		archive := export(t, c)
		for _, into := range []sharedStorage{sharedFolder(t), sharedRedis(t)} {
			restored := restore(t, archive, into)
			if got := stateOf(t, restored); got != want {
				t.Errorf("%s has\n%s\nwant\n%s", into.option, got, want)
			}
			restored.WantAnswer(t, "app.example.com", dns.TypeA, "192.0.2.1")
			restored.WantAnswer(t, "127-0-0-1.ip.example.net", dns.TypeA, "127.0.0.1")
			bob.Get(t, restored.URL+"/namedrop/").Want(t, http.StatusOK, "bobs.example.com")
			restored.Call(t, "get-records", revoked.Token).Want(t, http.StatusUnauthorized)
			setAddress(t, restored, token, "app", "192.0.2.2")
		}
	})
}

func TestAnExportDuringWritesHoldsAllEarlierOnesWhole(t *testing.T) {
	onEachStorage(t, func(t *testing.T, s sharedStorage) {
		c := testcaddy.Start(t, s.config())
		token := c.Grant(t, "app").Token
		var acknowledged atomic.Int64
		var stop atomic.Bool
		var writer sync.WaitGroup
		defer writer.Wait()
		defer stop.Store(true)
		writer.Go(func() {
			for n := 0; n < 2000 && !stop.Load(); n++ {
				c.Call(t, "set-records", token, hostAddress(fmt.Sprintf("a%d.app", n), nthAddress(n)),
					hostAddress(fmt.Sprintf("b%d.app", n), nthAddress(n))).Want(t, http.StatusOK)
				acknowledged.Add(1)
			}
		})
		awaitAddress(t, []*testcaddy.Caddy{c}, "a40.app.example.com", nthAddress(40))
		before := int(acknowledged.Load())
		archive := export(t, c)
		stop.Store(true)

		restored := restore(t, archive, sharedFolder(t))
		count := len(restored.Call(t, "get-records", token).Records(t))
		t.Logf("%d calls before the export, %d in it, %d by its end", before, count/2, acknowledged.Load())
		if count%2 != 0 || count/2 < before {
			t.Fatalf("got %d records, want two for each of at least %d calls", count, before)
		}
		for n := range count / 2 {
			restored.WantAnswer(t, fmt.Sprintf("b%d.app.example.com", n), dns.TypeA, nthAddress(n))
		}
	})
}
