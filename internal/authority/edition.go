package authority

import (
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Edition returns a configured zone as secondaries get it. It returns false
// while the serial stands for other fixed records than this config's: just
// after a reload, or when another node has loaded a different config.
// It must not be called before Attach.
func (a *Authority) Edition(apex zone.Name) (state.Edition, bool) {
	s, z := a.store.State(), a.catalog.Zone(apex)
	return s.Edition(z), s.Fingerprint(apex) == z.Fingerprint()
}

// Changed returns a channel that is closed at the next change. It must not be
// called before Attach.
func (a *Authority) Changed() <-chan struct{} { return a.store.Changed() }
