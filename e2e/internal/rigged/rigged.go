// Package rigged registers a Caddy storage module that wraps another, so that a
// test can stop a process in the middle of a write or take its locks away. It
// imports no other package of this project.
package rigged

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/caddyserver/certmagic"
)

// These files, in the process's working folder, steer the storage.
const (
	// Hold keeps a journal entry from being stored for as long as it exists.
	Hold = "hold"
	// Holding is created when an entry is held.
	Holding = "holding"
	// NoLocks, if it exists at the start, lets every Lock succeed at once.
	NoLocks = "no-locks"
)

func init() { caddy.RegisterModule(new(storage)) }

// storage is `storage test_rigged <module> <arguments...>`.
type storage struct {
	Wrapped json.RawMessage `json:"wrapped" caddy:"namespace=caddy.storage inline_key=module"`

	certmagic.Storage `json:"-"`
	noLocks           bool
}

func (*storage) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "caddy.storage.test_rigged", New: func() caddy.Module { return new(storage) }}
}

func (s *storage) UnmarshalCaddyfile(d *caddyfile.Dispenser) error {
	if !d.Next() || !d.NextArg() {
		return d.ArgErr()
	}
	name := d.Val()
	module, err := caddyfile.UnmarshalModule(d, "caddy.storage."+name)
	if err == nil {
		s.Wrapped = caddyconfig.JSONModuleObject(module, "module", name, nil)
	}
	return err
}

func (s *storage) Provision(ctx caddy.Context) error {
	module, err := ctx.LoadModule(s, "Wrapped")
	if err != nil {
		return err
	}
	converter, ok := module.(caddy.StorageConverter)
	if !ok {
		return fmt.Errorf("%T is not a storage", module)
	}
	s.noLocks = exists(NoLocks)
	s.Storage, err = converter.CertMagicStorage()
	return err
}

func (s *storage) CertMagicStorage() (certmagic.Storage, error) { return s, nil }

func (s *storage) Store(ctx context.Context, key string, value []byte) error {
	for strings.HasPrefix(key, "namedrop/journal/") && exists(Hold) {
		if err := os.WriteFile(Holding, nil, 0o600); err != nil {
			return err
		}
		time.Sleep(5 * time.Millisecond)
	}
	return s.Storage.Store(ctx, key, value)
}

func (s *storage) Lock(ctx context.Context, name string) error {
	if s.noLocks {
		return nil
	}
	return s.Storage.Lock(ctx, name)
}

func (s *storage) Unlock(ctx context.Context, name string) error {
	if s.noLocks {
		return nil
	}
	return s.Storage.Unlock(ctx, name)
}

func exists(file string) bool {
	_, err := os.Stat(file)
	return err == nil
}
