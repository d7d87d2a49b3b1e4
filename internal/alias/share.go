package alias

import (
	"sync"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/resolver"
)

// pool holds a pooled for each list of resolvers in use.
var pool = caddy.NewUsagePool()

type pooled struct{ *Cache }

func (p pooled) Destruct() error {
	p.Close()
	return nil
}

// Share returns the process's Cache for the client's resolvers, so that answers
// outlive a reload. Other resolvers may know other answers, and start afresh.
// The caller must call release, and not Close.
func Share(client *resolver.Client, log *zap.Logger) (c *Cache, release func()) {
	key := client.String()
	// Neither making a Cache nor closing one can fail.
	value, _, _ := pool.LoadOrNew(key, func() (caddy.Destructor, error) { return pooled{New(client, log)}, nil })
	c = value.(pooled).Cache
	c.mu.Lock()
	defer c.mu.Unlock()
	c.log = log
	return c, sync.OnceFunc(func() { _, _ = pool.Delete(key) })
}
