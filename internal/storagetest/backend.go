// Package storagetest is a certmagic.Storage in memory whose calls a test can
// watch, delay and fail. It works under testing/synctest. It imports nothing
// of this module, and only tests may import it.
package storagetest

import (
	"context"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/caddyserver/certmagic"
)

// An Op is a method of certmagic.Storage.
type Op string

// The calls that an Interceptor sees.
const (
	Store  Op = "Store"
	Load   Op = "Load"
	Delete Op = "Delete"
	Exists Op = "Exists"
	List   Op = "List"
	Stat   Op = "Stat"
	Lock   Op = "Lock"
	Unlock Op = "Unlock"
)

// An Interceptor stands between a caller and the data. do makes the real call;
// without it, the call has no effect and its results are empty. The caller gets
// the Interceptor's error. It may run on many goroutines at once.
type Interceptor func(op Op, key string, do func() error) error

// A Backend is one handle on some data. Like file storage, it ignores contexts
// except while it waits for a lock, and looks at a busy lock once a second.
// Its locks never expire.
type Backend struct {
	data        *data
	interceptor atomic.Pointer[Interceptor]
}

type data struct {
	mu     sync.Mutex
	keys   []string // sorted
	values map[string][]byte
	locks  map[string]bool
}

// New returns a handle on empty data.
func New() *Backend {
	return &Backend{data: &data{values: make(map[string][]byte), locks: make(map[string]bool)}}
}

// Handle returns another handle on the same data, with no Interceptor.
func (b *Backend) Handle() *Backend { return &Backend{data: b.data} }

// Copy returns a handle on a copy of the values, as an export and import make.
func (b *Backend) Copy() *Backend {
	b.data.mu.Lock()
	defer b.data.mu.Unlock()
	c := New()
	c.data.keys, c.data.values = slices.Clone(b.data.keys), maps.Clone(b.data.values)
	return c
}

// Intercept passes this handle's later calls through f. Nil ends that.
func (b *Backend) Intercept(f Interceptor) { b.interceptor.Store(&f) }

// Keys returns the keys of all values under prefix, sorted.
func (b *Backend) Keys(prefix string) []string {
	b.data.mu.Lock()
	defer b.data.mu.Unlock()
	return slices.Clone(b.data.under(prefix))
}

// Locks returns the names of the locks that are held, sorted.
func (b *Backend) Locks() []string {
	b.data.mu.Lock()
	defer b.data.mu.Unlock()
	return slices.Sorted(maps.Keys(b.data.locks))
}

func (d *data) under(prefix string) []string {
	if prefix == "" {
		return d.keys
	}
	from, _ := slices.BinarySearch(d.keys, prefix+"/")
	to, _ := slices.BinarySearch(d.keys, prefix+string('/'+1))
	return d.keys[from:to]
}

func (b *Backend) intercept(op Op, key string, do func() error) error {
	if f := b.interceptor.Load(); f != nil && *f != nil {
		return (*f)(op, key, do)
	}
	return do()
}

func (b *Backend) access(op Op, key string, do func(*data) error) error {
	return b.intercept(op, key, func() error {
		b.data.mu.Lock()
		defer b.data.mu.Unlock()
		return do(b.data)
	})
}

// Store implements certmagic.Storage.
func (b *Backend) Store(_ context.Context, key string, value []byte) error {
	return b.access(Store, key, func(d *data) error {
		if i, found := slices.BinarySearch(d.keys, key); !found {
			d.keys = slices.Insert(d.keys, i, key)
		}
		d.values[key] = slices.Clone(value)
		return nil
	})
}

// Load implements certmagic.Storage.
func (b *Backend) Load(_ context.Context, key string) (value []byte, err error) {
	err = b.access(Load, key, func(d *data) error {
		stored, ok := d.values[key]
		if !ok {
			return fs.ErrNotExist
		}
		value = slices.Clone(stored)
		return nil
	})
	return value, err
}

// Delete implements certmagic.Storage.
func (b *Backend) Delete(_ context.Context, key string) error {
	return b.access(Delete, key, func(d *data) error {
		for _, doomed := range append(slices.Clone(d.under(key)), key) {
			if i, found := slices.BinarySearch(d.keys, doomed); found {
				d.keys = slices.Delete(d.keys, i, i+1)
				delete(d.values, doomed)
			}
		}
		return nil
	})
}

// Exists implements certmagic.Storage.
func (b *Backend) Exists(_ context.Context, key string) bool {
	var found bool
	err := b.access(Exists, key, func(d *data) error {
		_, found = d.values[key]
		found = found || len(d.under(key)) > 0
		return nil
	})
	return found && err == nil
}

// List implements certmagic.Storage. A recursive listing has no folders.
func (b *Backend) List(_ context.Context, prefix string, recursive bool) (listed []string, err error) {
	err = b.access(List, prefix, func(d *data) error {
		for _, key := range d.under(prefix) {
			below := min(len(prefix)+1, len(key))
			if slash := strings.IndexByte(key[below:], '/'); slash >= 0 && !recursive {
				key = key[:below+slash]
			}
			listed = append(listed, key)
		}
		if listed = slices.Compact(listed); len(listed) == 0 {
			return fs.ErrNotExist
		}
		return nil
	})
	return listed, err
}

// Stat implements certmagic.Storage. Modified is zero, as on some back ends.
func (b *Backend) Stat(_ context.Context, key string) (info certmagic.KeyInfo, err error) {
	err = b.access(Stat, key, func(d *data) error {
		value, terminal := d.values[key]
		if !terminal && len(d.under(key)) == 0 {
			return fs.ErrNotExist
		}
		info = certmagic.KeyInfo{Key: key, Size: int64(len(value)), IsTerminal: terminal}
		return nil
	})
	return info, err
}

// Lock implements certmagic.Locker.
func (b *Backend) Lock(ctx context.Context, name string) error {
	return b.intercept(Lock, name, func() error {
		for !b.data.tryLock(name) {
			select {
			case <-time.After(time.Second):
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		return nil
	})
}

func (d *data) tryLock(name string) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	busy := d.locks[name]
	d.locks[name] = true
	return !busy
}

// Unlock implements certmagic.Locker.
func (b *Backend) Unlock(_ context.Context, name string) error {
	return b.access(Unlock, name, func(d *data) error {
		if !d.locks[name] {
			return fs.ErrNotExist
		}
		delete(d.locks, name)
		return nil
	})
}
