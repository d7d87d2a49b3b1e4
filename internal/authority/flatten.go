package authority

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	// Between two looks at a zone's ALIAS records lies at least flattenPause,
	// and at most flattenInterval more.
	flattenPause, flattenInterval = 50 * time.Millisecond, time.Second
	// maxFetches bounds a zone's look-ups under way.
	maxFetches = 64
)

// Outside gives the addresses of ALIAS targets elsewhere, as alias.Cache does.
type Outside interface {
	zone.Outside
	Await(context.Context, zone.Question) zone.Addresses
}

// A flattener journals the addresses of one zone's ALIAS records.
//
// Resolvers may give each node other addresses. So a node writes when its own
// answer changes, not whenever the journal differs from it.
type flattener struct {
	*Authority
	zone    *zone.Zone
	outside Outside
	fixed   []zone.Name // those with a fixed ALIAS
	seen    map[zone.Name]sighting

	fetching sync.Map // of zone.Question
	fetches  chan struct{}
	fetched  chan struct{}
	running  sync.WaitGroup
}

// A sighting is what this node has found for an ALIAS.
type sighting struct {
	target    zone.Name
	addresses []zone.Record
}

// Flatten keeps the addresses that secondaries get for a zone's ALIAS records
// up to date, until ctx ends. Like Maintain, it acts on what the config says.
func (a *Authority) Flatten(ctx context.Context, apex zone.Name, outside Outside) {
	f := &flattener{
		Authority: a, zone: a.catalog.Zone(apex), outside: outside,
		fetches: make(chan struct{}, maxFetches), fetched: make(chan struct{}, 1),
	}
	defer f.running.Wait()
	for records := range f.zone.Fixed.Within(apex) {
		if zone.SetOf(records, zone.TypeALIAS) != nil {
			f.fixed = append(f.fixed, records[0].Name)
		}
	}
	for ticks := time.Tick(flattenInterval); ctx.Err() == nil; {
		changed, pause := a.Changed(), flattenPause
		if err := f.update(ctx); err != nil && ctx.Err() == nil {
			a.log.Warn("storing ALIAS addresses for secondaries failed, and will be tried again", zap.Error(err))
			pause = upkeepInterval
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
		select {
		case <-changed:
		case <-f.fetched:
		case <-ticks:
		case <-ctx.Done():
		}
	}
}

func (f *flattener) update(ctx context.Context) error {
	m, apex := f.moment(), f.zone.Apex
	if m.state.Fingerprint(apex) != f.zone.Fingerprint() {
		return nil
	}
	seen, journaled := f.look(ctx, m), m.state.Flattened(apex)
	var list []state.Flattening
	for name, now := range seen {
		before, old := f.seen[name], journaled.At(name)
		isNews := now.target != before.target || !slices.Equal(now.addresses, before.addresses)
		if (isNews || len(old) == 0) && !slices.Equal(now.addresses, old) {
			list = append(list, state.Flattening{Name: name, Addresses: now.addresses})
		}
	}
	for old := range journaled.Within(apex) {
		if zone.SetOf(f.view(m.state, m.now).At(f.zone, old[0].Name), zone.TypeALIAS) == nil {
			list = append(list, state.Flattening{Name: old[0].Name})
		}
	}
	if list != nil {
		if err := f.commit(ctx, func(m moment) (*state.Change, error) { return m.flattening(apex, list), nil }); err != nil {
			return fmt.Errorf("zone %s: %w", apex, err)
		}
	}
	f.seen = seen
	return nil
}

// flattening returns the change for what no other node has stored meanwhile, or nil.
func (m moment) flattening(apex zone.Name, list []state.Flattening) *state.Change {
	list = slices.DeleteFunc(slices.Clone(list), func(f state.Flattening) bool {
		return slices.Equal(m.state.Flattened(apex).At(f.Name), f.Addresses)
	})
	if len(list) == 0 {
		return nil
	}
	return &state.Change{Zones: []state.ZoneChange{{Apex: apex, Flatten: list}}}
}

func (f *flattener) look(ctx context.Context, m moment) map[zone.Name]sighting {
	view := f.view(m.state, m.now)
	view.Catalog, view.Outside = f.served, f.outside
	names := slices.AppendSeq(slices.Clone(f.fixed), maps.Keys(maps.Collect(m.state.Aliases(f.zone.Apex))))
	seen := make(map[zone.Name]sighting, len(names))
	for _, name := range names {
		if alias := zone.SetOf(view.At(f.zone, name), zone.TypeALIAS); alias != nil {
			seen[name] = sighting{alias[0].Target(), f.resolve(ctx, view, alias[0], m.state.Flattened(f.zone.Apex).At(name))}
		}
	}
	return seen
}

// resolve returns an ALIAS's addresses in order. They take its TTL, as the
// target's own counts down. A type that cannot be resolved keeps the old ones.
func (f *flattener) resolve(ctx context.Context, view zone.View, alias zone.Record, old []zone.Record) (addresses []zone.Record) {
	for _, t := range [...]zone.Type{zone.TypeA, zone.TypeAAAA} {
		found, question := view.Flatten(alias, t)
		if found.Pending {
			f.fetch(ctx, question)
		}
		if !found.Known {
			found.Records = zone.SetOf(old, t)
		}
		for _, r := range found.Records {
			addresses = append(addresses, zone.AddressRecord(alias.Name, alias.TTL, r.Address()))
		}
	}
	slices.SortFunc(addresses, zone.Record.Compare)
	return slices.Compact(addresses)
}

// fetch asks in the background, so that a slow target delays no other.
func (f *flattener) fetch(ctx context.Context, q zone.Question) {
	if _, already := f.fetching.LoadOrStore(q, true); already {
		return
	}
	f.running.Go(func() {
		defer f.fetching.Delete(q)
		f.fetches <- struct{}{}
		defer func() { <-f.fetches }()
		if ctx.Err() == nil && !f.outside.Await(ctx, q).Pending {
			select {
			case f.fetched <- struct{}{}:
			default:
			}
		}
	})
}
