package storage

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/caddyserver/certmagic"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/storagetest"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

var (
	apex, _     = zone.ParseName("example.com")
	errTaken    = errors.New("the name is taken")
	errInjected = errors.New("injected fault")
)

// bubble runs a test on fake time with a new, empty back end.
func bubble(t *testing.T, test func(*testing.T, *storagetest.Backend)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { test(t, storagetest.New()) })
}

// node opens a journal of its own, as another process would.
func node(t testing.TB, backend certmagic.Storage) *Store {
	t.Helper()
	return mustOpen(t, backend, zap.NewNop(), start)
}

func mustOpen(t testing.TB, backend certmagic.Storage, log *zap.Logger, get opener) *Store {
	t.Helper()
	s, err := open(t.Context(), backend, log, get)
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	return s
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantUnavailable(t *testing.T, err error) {
	t.Helper()
	if !errors.Is(err, ErrUnavailable) {
		t.Fatalf("got %v, want ErrUnavailable", err)
	}
}

// pass moves a bubble's clock on.
func pass(d time.Duration) {
	<-time.After(d)
	synctest.Wait()
}

func hostName(host string) zone.Name {
	name, err := zone.ParseHost(host, apex)
	if err != nil {
		panic(err)
	}
	return name
}

func has(s *Store, host string) bool { return len(s.State().Records(apex).At(hostName(host))) > 0 }

func wantHosts(t *testing.T, s *Store, hosts ...string) {
	t.Helper()
	for _, host := range hosts {
		if !has(s, host) {
			t.Errorf("%s is missing", host)
		}
	}
}

func change(zc state.ZoneChange) *state.Change {
	zc.Apex = apex
	return &state.Change{ID: rand.Text(), Time: time.Now().UTC(), Zones: []state.ZoneChange{zc}}
}

func address(host string) zone.Records {
	return zone.Records{zone.AddressRecord(hostName(host), 300, netip.MustParseAddr("192.0.2.1"))}
}

// create plans a new host, and refuses one that exists.
func create(host string) Plan {
	return func(s *state.State) (*state.Change, error) {
		if len(s.Records(apex).At(hostName(host))) > 0 {
			return nil, errTaken
		}
		return change(state.ZoneChange{Add: address(host)}), nil
	}
}

// remove plans without looking, so two of them contradict each other.
func remove(host string) Plan {
	return func(*state.State) (*state.Change, error) {
		return change(state.ZoneChange{Remove: address(host)}), nil
	}
}

func write(t testing.TB, s *Store, hosts ...string) {
	t.Helper()
	for _, host := range hosts {
		check(t, s.Commit(t.Context(), create(host)))
	}
}

// fill writes n entries, each with a new host.
func fill(t testing.TB, s *Store, prefix string, n int) {
	t.Helper()
	for i := range n {
		write(t, s, fmt.Sprint(prefix, i))
	}
}

func commitLater(ctx context.Context, s *Store, plan Plan) <-chan error {
	done := make(chan error, 1)
	go func() { done <- s.Commit(ctx, plan) }()
	return done
}

// plant stores an entry behind the nodes' backs.
func plant(t *testing.T, b certmagic.Storage, entry id, host string) {
	t.Helper()
	plantChange(t, b, entry, change(state.ZoneChange{Add: address(host)}))
}

func plantChange(t *testing.T, b certmagic.Storage, entry id, c *state.Change) {
	t.Helper()
	payload, err := state.Encode([]*state.Change{c})
	check(t, err)
	check(t, b.Store(t.Context(), keys.entry(entry), frame(payload)))
}

// on passes one kind of call through f.
func on(b *storagetest.Backend, want storagetest.Op, f func(key string, do func() error) error) {
	b.Intercept(func(op storagetest.Op, key string, do func() error) error {
		if op != want {
			return do()
		}
		return f(key, do)
	})
}

// hold makes one kind of call hang until the returned function is called.
func hold(b *storagetest.Backend, op storagetest.Op) (release func()) {
	gate := make(chan struct{})
	on(b, op, func(_ string, do func() error) error {
		<-gate
		return do()
	})
	return func() { close(gate) }
}

func breakDown(b *storagetest.Backend) {
	b.Intercept(func(storagetest.Op, string, func() error) error { return errInjected })
}

func neverExclude(op storagetest.Op, _ string, do func() error) error {
	if op == storagetest.Lock || op == storagetest.Unlock {
		return nil
	}
	return do()
}

func history(s *Store) []string {
	var events []string
	for e := range s.State().History(apex) {
		events = append(events, fmt.Sprint(e.Change, e.Serial, e.Lost))
	}
	return events
}

// wantAgreement compares nodes with one that starts afresh.
func wantAgreement(t *testing.T, b certmagic.Storage, nodes ...*Store) {
	t.Helper()
	fresh := node(t, b)
	for i, s := range nodes {
		if !slices.Equal(history(s), history(fresh)) || s.State().Records(apex).Len() != fresh.State().Records(apex).Len() {
			t.Errorf("node %d has %d records and another history than a new node, with %d",
				i, s.State().Records(apex).Len(), fresh.State().Records(apex).Len())
		}
	}
	check(t, fresh.Close())
}

func wantOpenError(t *testing.T, b certmagic.Storage, parts ...string) {
	t.Helper()
	_, err := open(t.Context(), b, zap.NewNop(), start)
	wantUnavailable(t, err)
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("%q does not mention %q", err, part)
		}
	}
}
