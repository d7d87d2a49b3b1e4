package alias

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/resolver/resolvertest"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

// An upstream gives each name its records after a moment. A name without an
// entry fails, and one with the entry "hang" gets no reply.
type upstream struct {
	t       *testing.T
	answers sync.Map
	queries atomic.Int32
}

const latency = 10 * time.Millisecond

func (u *upstream) Query(ctx context.Context, name string, qtype uint16) (*dns.Msg, error) {
	u.queries.Add(1)
	time.Sleep(latency)
	text, ok := u.answers.Load(name)
	if text == "hang" {
		<-ctx.Done()
	}
	if !ok || ctx.Err() != nil {
		return nil, errors.New("down")
	}
	return resolvertest.Reply(u.t, new(dns.Msg).SetQuestion(name, qtype), dns.RcodeSuccess, strings.Split(text.(string), ",")...), nil
}

func questionFor(t *testing.T, name string) zone.Question {
	return zone.Question{Name: zonetest.Name(t, name), Type: zone.TypeA}
}

// withCache runs a test in which the target "a" has the records.
func withCache(t *testing.T, records string, test func(*testing.T, *Cache, *upstream)) {
	synctest.Test(t, func(t *testing.T) {
		u := &upstream{t: t}
		u.answers.Store("a.", records)
		c := New(u, zap.NewNop())
		defer c.Close()
		test(t, c, u)
	})
}

// await checks the answer for "a", and how long it takes.
func await(t *testing.T, c *Cache, want string, wait time.Duration) {
	t.Helper()
	began := time.Now()
	found := c.Await(t.Context(), questionFor(t, "a"))
	got := "unknown"
	if found.Known {
		got = fmt.Sprint(found.TTL)
	}
	for _, r := range found.Records {
		got += " " + r.Address().String()
	}
	if took := time.Since(began); got != want || took != wait || found.Pending {
		t.Errorf("got %q after %v (pending: %t), want %q after %v", got, took, found.Pending, want, wait)
	}
}

func TestAnswerIsReadFromTheEndOfTheChain(t *testing.T) {
	for records, want := range map[string]string{
		"a. 60 A 192.0.2.2,A. 50 A 192.0.2.1,a. 60 A 192.0.2.2": "50 192.0.2.1 192.0.2.2",
		"b. 60 A 192.0.2.1,a. 20 CNAME b.,c. 5 A 192.0.2.66":    "20 192.0.2.1",
		"a. 0 A 192.0.2.1":                       "0 192.0.2.1",
		"a. 999999 A 192.0.2.1":                  "86400 192.0.2.1",
		"a. 60 CNAME b.,. 90 SOA . . 1 1 1 1 40": "40",
		"a. 60 AAAA 2001:db8::1":                 "5",
		"a. 60 CNAME b.,b. 60 CNAME a.":          "unknown",
	} {
		withCache(t, records, func(t *testing.T, c *Cache, _ *upstream) {
			await(t, c, want, latency)
			await(t, c, want, 0)
		})
	}
}

func TestUnfinishedChainIsFollowed(t *testing.T) {
	withCache(t, "a. 20 CNAME b.", func(t *testing.T, c *Cache, u *upstream) {
		u.answers.Store("b.", "b. 60 A 192.0.2.1")
		await(t, c, "20 192.0.2.1", 2*latency)
	})
}

func TestOneFetchServesAllAndIsRenewedAhead(t *testing.T) {
	withCache(t, "a. 100 A 192.0.2.1", func(t *testing.T, c *Cache, u *upstream) {
		var askers sync.WaitGroup
		for range 50 {
			askers.Go(func() { await(t, c, "100 192.0.2.1", latency) })
		}
		askers.Wait()
		q := questionFor(t, "a")
		if n := testing.AllocsPerRun(20, func() { c.Addresses(q) }); n != 0 {
			t.Errorf("a hit allocates %v times", n)
		}
		u.answers.Store("a.", "a. 100 A 192.0.2.2")
		time.Sleep(40 * time.Second)
		await(t, c, "60 192.0.2.1", 0)
		time.Sleep(55 * time.Second)
		await(t, c, "5 192.0.2.1", 0)
		time.Sleep(10*time.Second + latency)
		await(t, c, "90 192.0.2.2", 0)
		if n := u.queries.Load(); n != 2 {
			t.Errorf("%d queries were sent, want 2", n)
		}
	})
}

func TestStaleAnswerBridgesAnOutageForADay(t *testing.T) {
	withCache(t, "a. 60 A 192.0.2.1", func(t *testing.T, c *Cache, u *upstream) {
		await(t, c, "60 192.0.2.1", latency)
		u.answers.Store("a.", "hang")
		time.Sleep(time.Minute)
		await(t, c, "30 192.0.2.1", stalePatience)
		for range 200 {
			await(t, c, "30 192.0.2.1", 0)
			time.Sleep(time.Second)
		}
		time.Sleep(staleLifetime)
		await(t, c, "unknown", flightTimeout)
		await(t, c, "unknown", 0)
		u.answers.Store("a.", "a. 60 A 192.0.2.2")
		time.Sleep(retryAfter)
		await(t, c, "60 192.0.2.2", latency)
	})
}

func TestSlowTargetsMakeWayForAQuickOne(t *testing.T) {
	withCache(t, "a. 60 A 192.0.2.1", func(t *testing.T, c *Cache, u *upstream) {
		for i := range maxFlights + 100 {
			name := fmt.Sprintf("slow%d.", i)
			u.answers.Store(name, "hang")
			c.fly(questionFor(t, name))
		}
		await(t, c, "60 192.0.2.1", latency)
		synctest.Wait()
		if n := len(c.flights); n > maxFlights {
			t.Errorf("%d flights are under way", n)
		}
	})
}

func TestCacheIsBounded(t *testing.T) {
	c, records := New(nil, zap.NewNop()), make([]zone.Record, 999)
	for i := range 1000 {
		c.put(questionFor(t, fmt.Sprint("n", i)), newEntry(records, 60, time.Now()))
	}
	if len(c.entries) != maxSize/1000 || c.size != maxSize {
		t.Errorf("%d entries have the size %d", len(c.entries), c.size)
	}
}
