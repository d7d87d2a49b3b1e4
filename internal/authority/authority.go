// Package authority is the only way to change anything. It authorizes a
// caller, plans the change on the newest state, and commits it.
//
// A plan runs inside the commit and checks the caller again there, so no write
// rests on a grant or an ownership that has just ended.
//
// It may import storage, internal/hosted, internal/state, internal/access, internal/template,
// internal/persistent, internal/zone and internal/zonefile, and knows no protocol.
package authority

import (
	"cmp"
	"context"
	"net/netip"
	"runtime"
	"sync"
	"time"

	"github.com/caddyserver/certmagic"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/hosted"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/storage"
)

const (
	// startPatience is how long a call waits for the app to start.
	startPatience = 10 * time.Second
	// readPatience is how long a read waits for other nodes' changes.
	readPatience = time.Second
)

// Options is what one config says.
type Options struct {
	Catalog   *zone.Catalog
	Passwords map[access.User]Password
	Limits    access.Limits
	Log       *zap.Logger
	// Providers says who operates each name server.
	Providers map[zone.Name]access.User
	// Witness may be nil.
	Witness Witness
	// Previous is the Authority that this one replaces in a reload, or nil.
	Previous *Authority

	// Hosts has the provider of each hosted zone, and Locker orders the changes there.
	Hosts  map[zone.Name]*hosted.Host
	Locker certmagic.Locker
}

// Authority decides under one config. It is safe for concurrent use.
type Authority struct {
	catalog   *zone.Catalog
	passwords map[access.User]Password
	providers map[zone.Name]access.User
	limits    access.Limits
	log       *zap.Logger
	witness   Witness

	served *zone.Catalog // without the hosted zones
	hosts  map[zone.Name]*hosted.Host
	locker certmagic.Locker

	store    *storage.Store // set before attached is closed
	attached chan struct{}

	writes  *limiter[string]
	signIns *limiter[netip.Prefix]
	hashing chan struct{} // has a place for each password check under way
	used    sync.Map      // the ids of grants whose last use is out of date
	indexes sync.Map      // the *index of each large zone that has been listed, by apex

	nameRequests *limiter[netip.Prefix]
	guesses      *limiter[access.User] // of AuthInfo tokens
}

// New returns an Authority whose calls wait for Attach. It does no I/O.
func New(opts Options) *Authority {
	previous := cmp.Or(opts.Previous, new(Authority))
	return &Authority{
		catalog: opts.Catalog, passwords: opts.Passwords, limits: opts.Limits, log: opts.Log, witness: opts.Witness,
		served: opts.Catalog.Served(), hosts: opts.Hosts, locker: opts.Locker, providers: opts.Providers,
		attached: make(chan struct{}),
		writes:   previous.writes.orNew("write_rate", opts.Limits.WriteRate),
		signIns:  previous.signIns.orNew("sign_in_failures", opts.Limits.SignInFailures),
		hashing:  make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2)),

		nameRequests: previous.nameRequests.orNew("temporary_name_rate", opts.Limits.TemporaryNameRate),
		guesses:      previous.guesses.orNew("sign_in_failures", opts.Limits.SignInFailures),
	}
}

// Attach gives the Authority its state. It is called once.
func (a *Authority) Attach(store *storage.Store) {
	a.store = store
	close(a.attached)
}

// Limits returns the configured limits.
func (a *Authority) Limits() access.Limits { return a.limits }

// View returns what is served now. It must not be called before Attach.
func (a *Authority) View() zone.View {
	current := a.store.State()
	view := a.view(current, time.Now())
	view.Catalog, view.Keys, view.Claims = a.served, current, current
	return view
}

// LatestView is like View, but waits for Attach and for what other nodes have written.
func (a *Authority) LatestView(ctx context.Context) (zone.View, error) {
	m, err := a.latest(ctx)
	if err != nil {
		return zone.View{}, err
	}
	return m.view(m.state, m.now), nil
}

func (a *Authority) view(stored zone.Stored, now time.Time) zone.View {
	return zone.View{Catalog: a.catalog, Stored: stored, Now: now.Unix()}
}

// await waits for Attach: Caddy starts its apps in no fixed order.
func (a *Authority) await(ctx context.Context) error {
	select {
	case <-a.attached:
		return nil
	default:
	}
	select {
	case <-a.attached:
		return nil
	case <-ctx.Done():
	case <-time.After(startPatience):
	}
	return &Error{Kind: Unavailable, Message: "the server is still starting", Op: -1, RetryAfter: time.Second}
}

// A moment is the state at one time, under the Authority's config.
type moment struct {
	*Authority
	state *state.State
	now   time.Time
}

func (a *Authority) moment() moment { return moment{a, a.store.State(), time.Now().UTC()} }

// latest returns the state with other nodes' changes, or without them if the
// storage does not answer: an outage does not stop reads.
func (a *Authority) latest(ctx context.Context) (moment, error) {
	if err := a.await(ctx); err != nil {
		return moment{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, readPatience)
	defer cancel()
	_ = a.store.Sync(ctx)
	return a.moment(), nil
}

// find runs look on the local state, and once more after catching up if it
// fails: what it needs may have just been written on another node.
func (a *Authority) find(ctx context.Context, look func(moment) error) error {
	if err := a.await(ctx); err != nil {
		return err
	}
	if look(a.moment()) == nil {
		return nil
	}
	if err := a.store.Sync(ctx); err != nil {
		return err
	}
	return look(a.moment())
}

// commit stores the change that plan derives, if any. plan may run several times.
func (a *Authority) commit(ctx context.Context, plan func(moment) (*state.Change, error)) error {
	if err := a.await(ctx); err != nil {
		return err
	}
	var effects []state.Effect
	err := a.store.Commit(ctx, func(s *state.State) (*state.Change, error) {
		m := moment{a, s, time.Now().UTC()}
		change, err := plan(m)
		if effects = nil; change != nil {
			change.ID, change.Time = access.NewID(), m.now
			effects = s.Effects(change)
		}
		return change, err
	})
	a.testify(ctx, effects, err)
	return err
}
