package integration

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/caddyserver/certmagic"
	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func init() { caddy.RegisterModule(new(ailingStorage)) }

// ailingStorage is file storage that is "down", "full" or "hanging" while its
// folder has a file of that name.
type ailingStorage struct{ certmagic.FileStorage }

func (*ailingStorage) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "caddy.storage.ailing", New: func() caddy.Module { return new(ailingStorage) }}
}

func (s *ailingStorage) UnmarshalCaddyfile(d *caddyfile.Dispenser) error {
	if !d.Next() || !d.Args(&s.Path) {
		return d.ArgErr()
	}
	return nil
}

func (s *ailingStorage) CertMagicStorage() (certmagic.Storage, error) { return s, nil }

func (s *ailingStorage) ailment(ctx context.Context, writes bool) error {
	for s.Exists(ctx, "hanging") {
		time.Sleep(50 * time.Millisecond)
	}
	switch {
	case s.Exists(ctx, "down"):
		return syscall.EIO
	case writes && s.Exists(ctx, "full"):
		return syscall.ENOSPC
	}
	return nil
}

func (s *ailingStorage) Store(ctx context.Context, key string, value []byte) error {
	if err := s.ailment(ctx, true); err != nil {
		return err
	}
	return s.FileStorage.Store(ctx, key, value)
}

func (s *ailingStorage) Load(ctx context.Context, key string) ([]byte, error) {
	if err := s.ailment(ctx, false); err != nil {
		return nil, err
	}
	return s.FileStorage.Load(ctx, key)
}

func (s *ailingStorage) List(ctx context.Context, prefix string, recursive bool) ([]string, error) {
	if err := s.ailment(ctx, false); err != nil {
		return nil, err
	}
	return s.FileStorage.List(ctx, prefix, recursive)
}

func (s *ailingStorage) Lock(ctx context.Context, name string) error {
	if err := s.ailment(ctx, false); err != nil {
		return err
	}
	return s.FileStorage.Lock(ctx, name)
}

func TestAnOutageOfTheStorageStopsOnlyWritesAndPasses(t *testing.T) {
	t.Parallel()
	for _, ailment := range []string{"down", "full", "hanging"} {
		t.Run(ailment, func(t *testing.T) {
			t.Parallel()
			c, grant := startWithRecord(t, testcaddy.Config{Global: `storage ailing "%STORAGE%"`})
			trigger := filepath.Join(c.Storage, ailment)
			noError(t, os.WriteFile(trigger, nil, 0o600))

			refusal := setAddress(t, c, grant.Token, "192.0.2.2").Want(t, http.StatusServiceUnavailable)
			if refusal.Header.Get("Retry-After") == "" {
				t.Error("the refusal has no Retry-After")
			}
			c.WantAnswer(t, "app.example.com", dns.TypeA, "192.0.2.1")
			c.Call(t, "get-records", grant.Token).Want(t, http.StatusOK, "192.0.2.1")

			noError(t, os.Remove(trigger))
			setAddress(t, c, grant.Token, "192.0.2.3").Want(t, http.StatusOK)
			c.WantAnswer(t, "app.example.com", dns.TypeA, "192.0.2.3")
			wantText(t, c.Log(), "storage is failing")
			c.Restart(t)
			c.WantAnswer(t, "app.example.com", dns.TypeA, "192.0.2.3")
		})
	}
}

func TestAKillAmidWritesKeepsEveryAcknowledgedBatchWhole(t *testing.T) {
	t.Parallel()
	c := testcaddy.Start(t, testcaddy.Config{})
	token := c.Grant(t, "app").Token
	const enough, most = 10, 50
	acknowledged := make(chan int, most)
	go func() {
		defer close(acknowledged)
		for n := 1; n <= most && postBatch(c, token, n); n++ {
			acknowledged <- n
		}
	}()
	last := 0
	for last = range acknowledged {
		if last == enough {
			c.Kill(t)
		}
	}
	if last < enough {
		t.Fatalf("only %d writes succeeded", last)
	}

	c.Start(t)
	got := slices.Concat(c.Lookup(t, "a.app.example.com", dns.TypeA), c.Lookup(t, "b.app.example.com", dns.TypeA))
	isBatch := func(n int) bool { return slices.Equal(got, []string{batchAddress(n), batchAddress(n)}) }
	if !isBatch(last) && !isBatch(last+1) {
		t.Errorf("got %q after %d acknowledged batches", got, last)
	}
	setAddress(t, c, token, "192.0.2.1").Want(t, http.StatusOK)
}

func batchAddress(n int) string { return fmt.Sprint("192.0.2.", n) }

// postBatch gives two names one address, and reports whether that was acknowledged.
func postBatch(c *testcaddy.Caddy, token string, n int) bool {
	body := fmt.Sprintf(`{"token": %q, "records": [{"host": "a.app", "type": "A", "value": %[2]q}, {"host": "b.app", "type": "A", "value": %[2]q}]}`,
		token, batchAddress(n))
	response, err := c.Client.Post(c.URL+"/namedrop/set-records", "application/json", strings.NewReader(body))
	if err != nil {
		return false
	}
	defer response.Body.Close()
	return response.StatusCode == http.StatusOK
}
