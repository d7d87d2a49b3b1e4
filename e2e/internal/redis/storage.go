package redis

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"strings"
	"sync"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/caddyserver/certmagic"
	goredis "github.com/redis/go-redis/v9"
)

func init() { caddy.RegisterModule(new(Storage)) }

// Storage is `storage test_redis <address>`. It is as awkward as the Redis
// plugins that people run:
//
//   - A key is listed before it can be loaded, and for good if its writer dies.
//   - A missing prefix lists as empty, without an error.
//   - Deleting a prefix leaves the keys below it.
//   - A busy lock is tried once a second, and one that is not refreshed expires.
//   - The connection closes with its config.
//
// Besides, its listings have no order and Modified is zero.
type Storage struct {
	Address string `json:"address"`

	client *goredis.Client
	locks  sync.Map // name to *lock
}

// CaddyModule returns the Caddy module information.
func (*Storage) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "caddy.storage.test_redis", New: func() caddy.Module { return new(Storage) }}
}

// UnmarshalCaddyfile reads the address.
func (s *Storage) UnmarshalCaddyfile(d *caddyfile.Dispenser) error {
	if !d.Next() || !d.AllArgs(&s.Address) {
		return d.ArgErr()
	}
	return nil
}

// Provision makes the client.
func (s *Storage) Provision(caddy.Context) error {
	s.connect()
	return nil
}

func (s *Storage) connect() { s.client = goredis.NewClient(&goredis.Options{Addr: s.Address}) }

// Cleanup closes the client.
func (s *Storage) Cleanup() error { return s.client.Close() }

// CertMagicStorage returns s.
func (s *Storage) CertMagicStorage() (certmagic.Storage, error) { return s, nil }

func valueKey(key string) string { return "value:" + key }

// folderKey names the set of a folder's children. Those that are folders end in a slash.
func folderKey(folder string) string { return "folder:" + path.Clean(folder) }

// Store enters the key in its folders, and only then sets its value.
func (s *Storage) Store(ctx context.Context, key string, value []byte) error {
	for child, suffix := key, ""; child != "."; child, suffix = path.Dir(child), "/" {
		added, err := s.client.SAdd(ctx, folderKey(path.Dir(child)), path.Base(child)+suffix).Result()
		if err != nil {
			return err
		}
		if added == 0 {
			break
		}
	}
	return s.client.Set(ctx, valueKey(key), value, 0).Err()
}

// Load returns the key's value.
func (s *Storage) Load(ctx context.Context, key string) ([]byte, error) {
	value, err := s.client.Get(ctx, valueKey(key)).Bytes()
	if errors.Is(err, goredis.Nil) {
		return nil, fs.ErrNotExist
	}
	return value, err
}

// Delete removes one key, and the folders that this leaves empty.
func (s *Storage) Delete(ctx context.Context, key string) error {
	for child, suffix := key, ""; child != "."; child, suffix = path.Dir(child), "/" {
		folder := folderKey(path.Dir(child))
		if err := s.client.SRem(ctx, folder, path.Base(child)+suffix).Err(); err != nil {
			return err
		}
		left, err := s.client.SCard(ctx, folder).Result()
		if err != nil {
			return err
		}
		if left > 0 {
			break
		}
	}
	return s.client.Del(ctx, valueKey(key)).Err()
}

// Exists reports whether there is a value or a folder at key.
func (s *Storage) Exists(ctx context.Context, key string) bool {
	return s.client.Exists(ctx, valueKey(key), folderKey(key)).Val() > 0
}

// List returns the keys under prefix. A recursive listing has no folders.
func (s *Storage) List(ctx context.Context, prefix string, recursive bool) (keys []string, err error) {
	children, err := s.client.SMembers(ctx, folderKey(prefix)).Result()
	for _, child := range children {
		below := []string{path.Join(prefix, child)}
		if recursive && strings.HasSuffix(child, "/") {
			if below, err = s.List(ctx, below[0], true); err != nil {
				return nil, err
			}
		}
		keys = append(keys, below...)
	}
	return keys, err
}

// Stat describes a value.
func (s *Storage) Stat(ctx context.Context, key string) (certmagic.KeyInfo, error) {
	value, err := s.Load(ctx, key)
	return certmagic.KeyInfo{Key: key, Size: int64(len(value)), IsTerminal: true}, err
}
