package authority

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	upkeepInterval = 10 * time.Second
	// keptVersions bounds what an app can store by refreshing: the tokens of
	// so many refreshes back.
	keptVersions = 100
	// pruneSlack lets old events gather, so that each does not cost a write.
	pruneSlack = 24 * time.Hour
)

// Maintain does the upkeep until ctx ends. It acts on what the config says, so
// it must wait until the config can no longer fail to load.
func (a *Authority) Maintain(ctx context.Context) {
	for apex := range a.hosts {
		go a.maintainHosted(ctx, apex) // Nothing waits for a provider, not even a reload.
	}
	noted := false
	for ticks := time.Tick(upkeepInterval); ; {
		// Keys come first: until then a new signed zone is served unsigned.
		err := a.makeKeys(ctx)
		if err == nil && !noted {
			err = a.noteConfig(ctx)
			noted = err == nil
		}
		if err = errors.Join(err, a.sweep(ctx), a.pruneHistory(ctx), a.noteUse(ctx)); err != nil && ctx.Err() == nil {
			a.log.Warn("upkeep failed, and will be tried again", zap.Error(err))
		}
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}

// noteConfig moves the serial of each zone whose fixed records have changed.
func (a *Authority) noteConfig(ctx context.Context) error {
	zones := a.catalog.Zones()
	fingerprints := make([]string, len(zones))
	for i, z := range zones {
		fingerprints[i] = z.Fingerprint()
	}
	return a.commit(ctx, func(m moment) (*state.Change, error) {
		var changes []state.ZoneChange
		for i, z := range zones {
			if m.state.Fingerprint(z.Apex) != fingerprints[i] {
				config := state.ZoneConfig{Fingerprint: fingerprints[i], Serial: cmp.Or(z.FirstSerial, uint32(m.now.Unix()))}
				changes = append(changes, state.ZoneChange{Apex: z.Apex, Config: &config})
			}
		}
		if changes == nil {
			return nil, nil
		}
		return &state.Change{Zones: changes}, nil
	})
}

// sweep removes what has ended. Nothing depends on it but the size of the
// state: every use checks for itself.
func (a *Authority) sweep(ctx context.Context) error {
	// The search takes long in a large state, so writes do not wait behind it.
	found := a.moment().garbage()
	if found.isEmpty() {
		return nil
	}
	return a.commit(ctx, func(m moment) (*state.Change, error) { return m.collect(found), nil })
}

// pruneHistory ages the history of zones that have no new events to do it.
func (a *Authority) pruneHistory(ctx context.Context) error {
	overdue := func(m moment) []zone.Name { return m.state.Overdue(m.now.Add(-pruneSlack)) }
	if overdue(a.moment()) == nil {
		return nil
	}
	return a.commit(ctx, func(m moment) (*state.Change, error) {
		if apexes := overdue(m); apexes != nil {
			return &state.Change{Prune: apexes}, nil
		}
		return nil, nil
	})
}

type garbage struct {
	records   map[zone.Name][]zone.Record // by apex
	grants    []string
	secrets   []access.Hash
	authInfos []state.AuthInfoID
}

func (g garbage) isEmpty() bool {
	return len(g.records)+len(g.grants)+len(g.secrets)+len(g.authInfos) == 0
}

func (m moment) garbage() garbage {
	g := garbage{records: map[zone.Name][]zone.Record{}, authInfos: m.lapsedAuthInfos()}
	for apex, r := range m.state.Expired(m.now.Unix()) {
		if m.hosts[apex] == nil {
			g.records[apex] = append(g.records[apex], r)
		}
	}
	for id, grant := range m.state.Grants() {
		if m.hasEnded(grant) {
			g.grants = append(g.grants, id)
		}
	}
	for hash, secret := range m.state.Secrets() {
		if m.isSpent(secret) {
			g.secrets = append(g.secrets, hash)
		}
	}
	return g
}

// collect returns the change that removes what is still garbage, or nil.
func (m moment) collect(g garbage) *state.Change {
	change := new(state.Change)
	for apex, records := range g.records {
		zc := state.ZoneChange{Apex: apex}
		for _, r := range records {
			if slices.Contains(m.state.Records(apex).At(r.Name), r) {
				zc.Remove = append(zc.Remove, r)
			}
		}
		if zc.Remove != nil {
			change.Zones = append(change.Zones, zc)
		}
	}
	for _, id := range g.grants {
		if grant := m.state.Grant(id); grant != nil && m.hasEnded(grant) {
			change.Revoke = append(change.Revoke, id)
		}
	}
	for _, hash := range g.secrets {
		if secret := m.state.Secret(hash); secret != nil && m.isSpent(secret) {
			change.Forget = append(change.Forget, hash)
		}
	}
	if g.authInfos != nil {
		change.Unset = m.lapsedAuthInfos()
	}
	if len(change.Zones)+len(change.Revoke)+len(change.Forget)+len(change.Unset) == 0 {
		return nil
	}
	return change
}

func (m moment) isSpent(s *access.Secret) bool {
	if s.Expired(m.now) || s.Grant == "" {
		return s.Expired(m.now)
	}
	switch g := m.state.Grant(s.Grant); {
	case g == nil || s.Kind == access.KindRefresh && !isCurrent(s, g):
		return true
	default:
		return s.Version != 0 && s.Version <= g.Version-keptVersions && s.Hash != g.Refreshed
	}
}

// noteUse stores the last use of grants that were used without changing anything.
func (a *Authority) noteUse(ctx context.Context) (err error) {
	a.used.Range(func(key, _ any) bool {
		id := key.(string)
		err = a.commit(ctx, func(m moment) (*state.Change, error) {
			if g := m.state.Grant(id); g == nil || m.now.Sub(g.LastUsed) <= lastUseAccuracy {
				return nil, nil
			}
			return &state.Change{Actor: state.Actor{Grant: id}}, nil
		})
		if err == nil {
			a.used.Delete(id)
		}
		return err == nil
	})
	return err
}
