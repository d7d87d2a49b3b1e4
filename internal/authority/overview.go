package authority

import (
	"context"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// LatestView is like View, but waits for Attach and for what other nodes have written.
func (a *Authority) LatestView(ctx context.Context) (zone.View, error) {
	m, err := a.latest(ctx)
	if err != nil {
		return zone.View{}, err
	}
	return m.view(m.state, m.now), nil
}
