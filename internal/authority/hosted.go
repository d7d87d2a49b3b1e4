package authority

import (
	"context"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/hosted"
	"github.com/caddynamedrop/caddy-namedrop/internal/persistent"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/storage"
)

// A hosted zone's records are at its provider. The state keeps those that were
// set through us only to know who set them and when they expire.

const (
	// turnPatience is how long a change waits for those before it in its zone.
	turnPatience   = 30 * time.Second
	expiryInterval = time.Minute
)

// reach notes that a step depends on the records of the zone at apex.
func (d *draft) reach(apex zone.Name) {
	if d.hosts[apex] != nil && !slices.Contains(d.reached, apex) {
		d.reached = append(d.reached, apex)
	}
}

// reviseHosted is revise for steps that have reached a hosted zone. It runs
// outside any commit, so that a slow provider stalls only its own zone.
func (a *Authority) reviseHosted(ctx context.Context, c Caller, apex zone.Name, steps func(*draft) error) error {
	return a.atProvider(ctx, apex, func(m moment, listing hosted.Listing) error {
		m.state = m.withListing(apex, listing)
		d, err := m.draft(c)
		if err != nil {
			return err
		}
		zc, err := d.hostedChange(apex, steps)
		if err != nil || zc == nil {
			return err
		}
		d.standing, err = m.carryOut(ctx, d.caller, listing, *zc)
		return err
	})
}

// atProvider runs f on the provider's records and the newest state, while no
// other change is under way in the zone.
func (a *Authority) atProvider(ctx context.Context, apex zone.Name, f func(moment, hosted.Listing) error) error {
	waiting, cancel := context.WithTimeout(ctx, turnPatience)
	defer cancel()
	unlock, err := storage.LockZone(waiting, a.locker, apex.String(), a.log)
	if err != nil && waiting.Err() != nil {
		return &Error{Kind: Unavailable, Message: "other changes to " + apex.String() + " are still under way; try again", Op: -1, RetryAfter: 5 * time.Second}
	} else if err != nil {
		return err
	}
	defer unlock()
	listing, err := a.list(ctx, apex)
	if err != nil {
		return err
	}
	if err := a.store.Sync(ctx); err != nil {
		return err
	}
	return f(a.moment(), listing)
}

func (a *Authority) list(ctx context.Context, apex zone.Name) (hosted.Listing, error) {
	listing, err := a.hosts[apex].List(ctx)
	if err != nil {
		if ctx.Err() == nil {
			a.log.Error("reading from a DNS provider", zap.Stringer("zone", apex), zap.Error(err))
		}
		return nil, providerError(apex, err, "its records could not be read, and nothing was changed")
	}
	return listing, nil
}

// withListing returns the state with a provider's records, and what is known of each.
func (m moment) withListing(apex zone.Name, listing hosted.Listing) *state.State {
	known, byName := m.state.Records(apex), map[zone.Name][]zone.Record{}
	for _, r := range listing.Records() {
		ours := known.At(r.Name)
		if i := slices.IndexFunc(ours, r.SameValue); i >= 0 {
			r.Data, r.Source, r.Expires = ours[i].Data, ours[i].Source, ours[i].Expires
		}
		byName[r.Name] = append(byName[r.Name], r)
	}
	tree, edit := zone.NewTree(apex), persistent.NewEdit()
	for name, records := range byName {
		tree = tree.With(edit, name, records)
	}
	return m.state.WithRecords(apex, tree)
}

// readable returns the records at and below top that c could create, asking
// the providers of the zones concerned.
func (m moment) readable(ctx context.Context, c Caller, top zone.Name) ([]zone.Record, error) {
	for apex := range m.hosts {
		z := m.catalog.Zone(apex)
		if m.catalog.Find(top) == z && m.owns(c, z, top) || apex.Below(top) && m.owns(c, z, apex) {
			listing, err := m.list(ctx, apex)
			if err != nil {
				return nil, err
			}
			m.state = m.withListing(apex, listing)
		}
	}
	return m.records(c, top), nil
}

// hostedChange runs the steps and all checks, and returns what the provider is to do, or nil.
func (d *draft) hostedChange(apex zone.Name, steps func(*draft) error) (*state.ZoneChange, error) {
	err := steps(d)
	if len(d.reached) > 1 || slices.ContainsFunc(d.zones, func(z *zoneDraft) bool { return z.Apex != apex }) {
		return nil, Errorf(Invalid, "%s is hosted by a DNS provider, so it cannot change together with another zone: make one call for each", apex)
	}
	if err != nil {
		return nil, err
	}
	change, err := d.change()
	if change == nil {
		return nil, err
	}
	// A provider may allow several TTLs in one set, which a draft evens out.
	foreign := func(r zone.Record) bool { return !d.may(d.caller, r) }
	zc := &change.Zones[0]
	zc.Remove, zc.Add = slices.DeleteFunc(zc.Remove, foreign), slices.DeleteFunc(zc.Add, foreign)
	return zc, nil
}

// carryOut makes a change at the provider, journals what it has left there,
// and returns that. The moment must hold the listing.
func (m moment) carryOut(ctx context.Context, c Caller, listing hosted.Listing, zc state.ZoneChange) (zone.Tree, error) {
	plan, err := m.hosts[zc.Apex].Plan(listing, zc.Remove, zc.Add)
	if err != nil {
		return zone.Tree{}, Errorf(Invalid, "%v", err)
	}
	out := plan.Apply(ctx, func() error {
		_, err := m.moment().recheck(c)
		return err
	})
	after := m.withListing(zc.Apex, out.Listing).Records(zc.Apex)
	if out.Err != nil {
		return after, m.failed(ctx, c, zc, out, after)
	}
	takeTTLs(zc.Add, after)
	m.journal(ctx, c, zc)
	return after, nil
}

// takeTTLs gives records the TTLs that the provider has chosen for them.
func takeTTLs(records []zone.Record, standing zone.Tree) {
	for i, r := range records {
		there := standing.At(r.Name)
		if j := slices.IndexFunc(there, r.SameValue); j >= 0 {
			records[i].TTL = there[j].TTL
		}
	}
}

// journal notes a change that has happened at a provider. It stands whether or
// not it can be noted, and even if the caller or its grant has gone.
func (a *Authority) journal(ctx context.Context, c Caller, zc state.ZoneChange) {
	if isEmpty(zc) {
		return
	}
	zc.Hosted = true
	err := a.commit(context.WithoutCancel(ctx), func(m moment) (*state.Change, error) {
		actor := c.actor()
		if m.state.Grant(actor.Grant) == nil {
			actor.Grant = ""
		}
		return &state.Change{Actor: actor, Zones: []state.ZoneChange{zc}}, nil
	})
	if err != nil {
		a.log.Error("a change at a DNS provider is missing from the history", zap.Stringer("zone", zc.Apex), zap.Error(err))
	}
}

// maintainHosted deletes a zone's expired records at its provider until ctx ends.
func (a *Authority) maintainHosted(ctx context.Context, apex zone.Name) {
	for ticks := time.Tick(expiryInterval); ; {
		if err := a.expireHosted(ctx, apex); err != nil && ctx.Err() == nil {
			a.log.Warn("deleting expired records failed, and will be tried again", zap.Stringer("zone", apex), zap.Error(err))
		}
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}

func (a *Authority) expireHosted(ctx context.Context, apex zone.Name) error {
	if a.moment().expiredIn(apex) == nil {
		return nil
	}
	return a.atProvider(ctx, apex, func(m moment, listing hosted.Listing) error {
		zc := state.ZoneChange{Apex: apex, Remove: m.expiredIn(apex)}
		m.state = m.withListing(apex, listing)
		_, err := m.carryOut(ctx, Caller{}, listing, zc)
		return err
	})
}

func (m moment) expiredIn(apex zone.Name) (records []zone.Record) {
	for in, r := range m.state.Expired(m.now.Unix()) {
		if in == apex {
			records = append(records, r)
		}
	}
	return records
}
