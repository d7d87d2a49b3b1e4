package storage

import (
	"bytes"
	"errors"
	"io/fs"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/caddynamedrop/caddy-namedrop/internal/storagetest"
)

func TestDamageStopsTheStartUntilItIsSkipped(t *testing.T) {
	for want, damage := range map[string]func([]byte) []byte{
		"empty":     func([]byte) []byte { return nil },
		"checksum":  func(v []byte) []byte { return v[:len(v)-1] },
		"no header": func(v []byte) []byte { return make([]byte, len(v)) },
		"newer":     func(v []byte) []byte { return bytes.Replace(v, []byte("namedrop 1"), []byte("namedrop 2"), 1) },
	} {
		t.Run(want, func(t *testing.T) {
			bubble(t, func(t *testing.T, b *storagetest.Backend) {
				write(t, node(t, b), "a", "b", "c")
				for _, key := range []string{keys.marker(), b.Keys(keys.journal())[1]} {
					damaged := b.Copy()
					value, err := b.Load(t.Context(), key)
					check(t, err)
					check(t, damaged.Store(t.Context(), key, damage(value)))
					wantOpenError(t, damaged, key, want)
					check(t, damaged.Store(t.Context(), key, []byte("\ufeffSkip\r\n")))
					s := node(t, damaged)
					write(t, s, "d")
					wantHosts(t, s, "a", "c", "d")
				}
			})
		})
	}
}

func TestAGapStopsTheStartUntilItIsSkipped(t *testing.T) {
	for name, gap := range map[string]struct{ from, to uint64 }{
		"first entry": {1, 1}, "one entry": {40, 40}, "first bucket": {1, 31}, "whole bucket": {32, 63},
	} {
		t.Run(name, func(t *testing.T) {
			bubble(t, func(t *testing.T, b *storagetest.Backend) {
				fill(t, node(t, b), "h", 70)
				damaged := b.Copy()
				for _, key := range b.Keys(keys.journal())[gap.from-1 : gap.to] {
					check(t, damaged.Delete(t.Context(), key))
				}
				for seq := gap.from; seq <= gap.to; seq++ {
					key := keys.entry(id{seq: seq})
					wantOpenError(t, damaged, key, "missing")
					check(t, damaged.Store(t.Context(), key, []byte(skipValue)))
				}
				wantHosts(t, node(t, damaged), "h69")
			})
		})
	}
}

func TestAnEntryThatCannotBeDecodedStopsTheStart(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		node(t, b)
		key := keys.entry(id{seq: 1})
		check(t, b.Store(t.Context(), key, frame([]byte("{"))))
		wantOpenError(t, b, "decoding "+key)
	})
}

func TestDataWithoutAMarkerIsNotAnEmptyStore(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		write(t, node(t, b), "a")
		check(t, b.Delete(t.Context(), keys.marker()))
		wantOpenError(t, b, keys.marker(), "missing")
	})
}

func TestANodeThatStartsASplitSecondLaterFindsTheMarker(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		var once sync.Once
		on(b, storagetest.Load, func(_ string, do func() error) error {
			defer once.Do(func() { write(t, node(t, b.Handle()), "a") })
			return do()
		})
		wantHosts(t, node(t, b), "a")
	})
}

func TestAWipedStorageKeepsServingAndRefusesWrites(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		core, logs := observer.New(zap.ErrorLevel)
		s := mustOpen(t, b, zap.New(core), start)
		write(t, s, "a")
		check(t, b.Delete(t.Context(), keys.root))
		pass(time.Minute)
		if logs.Len() != 1 {
			t.Errorf("logged %d errors", logs.Len())
		}
		wantUnavailable(t, s.Commit(t.Context(), create("b")))
		wantUnavailable(t, s.Sync(t.Context()))
		wantHosts(t, s, "a")
		if left := b.Keys(keys.root); len(left) > 0 {
			t.Errorf("wrote %v", left)
		}
	})
}

func TestEmptyBytesOnceAreAnErrorAndThenForgotten(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s := node(t, b)
		write(t, s, "a")
		write(t, node(t, b.Handle()), "b")
		on(b, storagetest.Load, func(string, func() error) error {
			b.Intercept(nil)
			return nil
		})
		wantUnavailable(t, s.Sync(t.Context()))
		check(t, s.Sync(t.Context()))
		wantHosts(t, s, "a", "b")
	})
}

func TestBackEndQuirksChangeNothing(t *testing.T) {
	for name, quirk := range map[string]func(*testing.T, *storagetest.Backend){
		"temporary files": func(t *testing.T, b *storagetest.Backend) {
			for _, folder := range []string{keys.root, keys.bucket(0), keys.bucket(1), keys.manifests()} {
				check(t, b.Store(t.Context(), folder+"/2938475610", []byte("half")))
			}
		},
		"listings that break off": func(_ *testing.T, b *storagetest.Backend) {
			var calls atomic.Int32
			on(b, storagetest.List, func(_ string, do func() error) error {
				if calls.Add(1)%3 != 0 {
					return fs.ErrNotExist
				}
				return do()
			})
		},
		"a missing prefix lists as empty": func(_ *testing.T, b *storagetest.Backend) {
			on(b, storagetest.List, func(_ string, do func() error) error {
				if err := do(); !errors.Is(err, fs.ErrNotExist) {
					return err
				}
				return nil
			})
		},
		"keys that list but never load": func(t *testing.T, b *storagetest.Backend) {
			phantoms := map[string]bool{keys.entry(id{seq: 2}): true, keys.entry(id{seq: 41}): true}
			for key := range phantoms {
				check(t, b.Store(t.Context(), key, nil))
			}
			on(b, storagetest.Load, func(key string, do func() error) error {
				if phantoms[key] {
					return fs.ErrNotExist
				}
				return do()
			})
		},
	} {
		t.Run(name, func(t *testing.T) {
			bubble(t, func(t *testing.T, b *storagetest.Backend) {
				follower := node(t, b)
				quirk(t, b)
				s := node(t, b)
				fill(t, s, "h", 40)
				pass(time.Second)
				wantHosts(t, follower, "h0", "h39")
				wantAgreement(t, b, s, follower)
				if n := s.Health().Errors + follower.Health().Errors; n > 0 {
					t.Errorf("%d errors", n)
				}
			})
		})
	}
}

func TestAKeyListedBeforeItLoadsIsReadLater(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s := node(t, b)
		write(t, s, "a")
		write(t, node(t, b.Handle()), "b")
		on(b, storagetest.Load, func(string, func() error) error { return fs.ErrNotExist })
		check(t, s.Sync(t.Context()))
		b.Intercept(nil)
		pass(PollInterval)
		wantHosts(t, s, "b")
	})
}
