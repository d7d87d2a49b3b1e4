package authority

import (
	"context"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/storagetest"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
	"github.com/caddynamedrop/caddy-namedrop/storage"
)

const fixedRecords = `
dns CNAME box
fixed.app A 192.0.2.9
`

var (
	operator = AsOperator("test")
	home     = netip.MustParseAddr("192.0.2.1")
)

// A world is an Authority on storage in memory, with a fake clock. Alice owns
// example.com, and Bob owns bob.team.example.com inside it.
type world struct {
	*Authority
	t       *testing.T
	ctx     context.Context
	apex    zone.Name
	backend *storagetest.Backend
	handle  *storagetest.Backend // the one that this world uses
}

// A setting changes the config of a world.
type setting func(*zone.Layout, *Options)

func inWorld(t *testing.T, test func(*world), settings ...setting) {
	synctest.Test(t, func(t *testing.T) { test(newWorld(t, storagetest.New(), settings...)) })
}

// reload returns a world with another config on the same storage.
func (w *world) reload(settings ...setting) *world { return newWorld(w.t, w.backend, settings...) }

func newWorld(t *testing.T, backend *storagetest.Backend, settings ...setting) *world {
	w := &world{t: t, ctx: t.Context(), apex: zonetest.Name(t, "example.com"), backend: backend, handle: backend.Handle()}
	layout := zone.Layout{
		ServiceHost: w.name("dns"),
		Nameservers: []zone.Nameserver{{Name: w.name("ns1"), Addresses: []netip.Addr{home}}},
		Zones: []zone.Spec{
			{Apex: w.apex, Owner: "alice", Records: zonetest.Records(t, w.apex, fixedRecords)},
			{Apex: w.name("bob.team"), Owner: "bob"},
		},
	}
	opts := Options{Limits: access.DefaultLimits(), Log: zap.NewNop()}
	for _, change := range settings {
		change(&layout, &opts)
	}
	var err error
	opts.Catalog, err = zone.NewCatalog(layout)
	w.must(err)
	w.Authority = New(opts)
	w.Attach(w.open())
	t.Cleanup(func() { _ = w.store.Close() })
	return w
}

// skip lets a long time pass with the store closed, which spares its polls.
func (w *world) skip(d time.Duration) {
	w.t.Helper()
	w.must(w.store.Close())
	time.Sleep(d)
	w.store = w.open()
}

func (w *world) open() *storage.Store {
	store, err := storage.Open(w.ctx, w.handle, w.log)
	w.must(err)
	return store
}

func (w *world) must(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) refused(err error, kind Kind, words string) {
	w.t.Helper()
	if err == nil || AsError(err).Kind != kind || !strings.Contains(err.Error(), words) {
		w.t.Errorf("got error %v, want one of kind %d with %q", err, kind, words)
	}
}

func (w *world) name(host string) zone.Name {
	name, err := zone.ParseHost(host, w.apex)
	w.must(err)
	return name
}

func (w *world) token(host string, scopes ...access.Scope) string {
	w.t.Helper()
	_, token, err := w.Issue(w.ctx, operator, TokenRequest{Name: w.name(host), Scopes: scopes})
	w.must(err)
	return token
}

func (w *world) caller(host string, scopes ...access.Scope) Caller {
	w.t.Helper()
	c, err := w.Authenticate(w.ctx, w.token(host, scopes...))
	w.must(err)
	return c
}

// ops reads lines of a zone file. A record with the default TTL gives none.
func (w *world) ops(action Action, text string) (ops []Op) {
	for _, r := range zonetest.Records(w.t, w.apex, text) {
		if r.TTL == zone.DefaultTTL {
			r.TTL = 0
		}
		ops = append(ops, Op{action, r})
	}
	return ops
}

func (w *world) edit(c Caller, action Action, text string) error {
	_, err := w.Edit(w.ctx, c, Edit{Ops: w.ops(action, text)})
	return err
}

// expect compares the records that c reads at and below host with lines of a zone file.
func (w *world) expect(c Caller, host, text string) {
	w.t.Helper()
	got, err := w.Records(w.ctx, c, w.name(host))
	w.must(err)
	want := zonetest.Records(w.t, w.apex, text)
	slices.SortFunc(want, zone.Record.Compare)
	if !slices.EqualFunc(got, want, func(a, b zone.Record) bool { return a.Same(b) && a.TTL == b.TTL }) {
		w.t.Errorf("got records\n%v, want\n%v", got, want)
	}
}
