package storage

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/caddyserver/certmagic"
	"go.uber.org/zap"
)

const (
	callTimeout = 10 * time.Second
	// loadTimeout is long because the size of a value is not known beforehand.
	loadTimeout  = time.Minute
	closeTimeout = 5 * time.Second
	// maxCalls keeps a back end that hangs for hours from using up the threads
	// of a process that still has to answer DNS.
	maxCalls = 1024
	// listAttempts allows for a busy writer, whose renames break off listings.
	listAttempts = 20
	// readRetries lets a reload, which needs many reads in a row to succeed, get
	// through a back end that fails now and then.
	readRetries = 2
)

// A handle is one config's back end. It bounds every call, since a back end
// may ignore its context, and evens out how back ends differ.
type handle struct {
	backend certmagic.Storage
	log     *zap.Logger

	// open ends when the config begins to close: work that can be done later
	// stops. usable ends when the back end must no longer be called.
	open, usable    context.Context
	retire, abandon context.CancelFunc

	users sync.WaitGroup
	calls atomic.Int32

	folders folderFlusher
}

func newHandle(ctx context.Context, backend certmagic.Storage, log *zap.Logger) *handle {
	h := &handle{backend: backend, log: log}
	h.usable, h.abandon = context.WithCancel(context.WithoutCancel(ctx))
	h.open, h.retire = context.WithCancel(h.usable)
	return h
}

// close gives the work in flight time to finish and to release its locks.
func (h *handle) close() {
	h.retire()
	go func() {
		h.users.Wait()
		h.abandon()
	}()
	select {
	case <-h.usable.Done():
	case <-time.After(closeTimeout):
		h.abandon()
	}
}

// spawn runs f, which calls the back end, on a goroutine that close waits for.
func (h *handle) spawn(f func()) error {
	if h.calls.Add(1) > maxCalls {
		h.calls.Add(-1)
		return fmt.Errorf("%d earlier calls have not returned", maxCalls)
	}
	h.users.Go(func() {
		defer h.calls.Add(-1)
		f()
	})
	return nil
}

// call runs f and stops waiting for it after timeout. Only when it returns nil
// may the caller read what f wrote.
func (h *handle) call(ctx context.Context, timeout time.Duration, f func(context.Context) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, errTimeout)
	defer cancel()
	done := make(chan error, 1)
	if err := h.spawn(func() { done <- f(ctx) }); err != nil {
		return err
	}
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// read is call for an f that changes nothing, and so can be repeated.
func (h *handle) read(ctx context.Context, timeout time.Duration, f func(context.Context) error) error {
	return h.call(ctx, timeout, func(ctx context.Context) error {
		for retries := 0; ; retries++ {
			err := f(ctx)
			if err == nil || errors.Is(err, fs.ErrNotExist) || ctx.Err() != nil || retries == readRetries {
				return err
			}
		}
	})
}

// transferTime is the extra time that a value of this size may take.
func transferTime(size int) time.Duration { return time.Duration(size>>20) * time.Second }

func (h *handle) store(ctx context.Context, key string, payload []byte) error {
	value := frame(payload)
	return keyError("storing", key, h.call(ctx, callTimeout+transferTime(len(value)), func(ctx context.Context) error {
		if err := h.backend.Store(ctx, key, value); err != nil {
			return err
		}
		return h.folders.flush(h.backend, key)
	}))
}

// loadValue returns what is stored at key, frame and all.
func (h *handle) loadValue(ctx context.Context, key string) ([]byte, error) {
	var value []byte
	err := h.read(ctx, loadTimeout, func(ctx context.Context) (err error) {
		value, err = h.backend.Load(ctx, key)
		return err
	})
	if err != nil {
		return nil, keyError("loading", key, err)
	}
	return value, nil
}

// load returns the checked payload of key.
func (h *handle) load(ctx context.Context, key string) ([]byte, error) {
	value, err := h.loadValue(ctx, key)
	if err != nil {
		return nil, err
	}
	payload, err := unframe(value)
	return payload, keyError("reading", key, err)
}

// loadSkippable is load for keys that may hold skipValue, which has no payload.
func (h *handle) loadSkippable(ctx context.Context, key string) (payload []byte, skipped bool, err error) {
	value, err := h.loadValue(ctx, key)
	if err != nil || isSkip(value) {
		return nil, err == nil, err
	}
	payload, err = unframe(value)
	return payload, false, keyError("reading", key, err)
}

// list returns the sorted names directly under prefix, or none if it is missing.
func (h *handle) list(ctx context.Context, prefix string) ([]string, error) {
	var listed []string
	err := h.read(ctx, callTimeout, func(ctx context.Context) (err error) {
		listed, err = listWhole(ctx, h.backend, prefix)
		return err
	})
	if err != nil {
		return nil, keyError("listing", prefix, err)
	}
	names := make([]string, 0, len(listed))
	for _, key := range listed {
		if rest, ok := strings.CutPrefix(key, prefix+"/"); ok && rest != "" {
			name, _, _ := strings.Cut(rest, "/")
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names), nil
}

// listWhole tells a missing prefix from a listing that broke off: file storage
// reports fs.ErrNotExist for both.
func listWhole(ctx context.Context, backend certmagic.Storage, prefix string) ([]string, error) {
	for range listAttempts {
		listed, err := backend.List(ctx, prefix, false)
		if !errors.Is(err, fs.ErrNotExist) {
			return listed, err
		}
		if !backend.Exists(ctx, prefix) {
			return nil, ctx.Err()
		}
	}
	return nil, fmt.Errorf("the listing broke off %d times", listAttempts)
}

// listIDs returns the entries or snapshots under prefix, in order.
func (h *handle) listIDs(ctx context.Context, prefix string) ([]id, error) {
	names, err := h.list(ctx, prefix)
	ids := make([]id, 0, len(names))
	for _, name := range names {
		if parsed, ok := parseID(name); ok {
			ids = append(ids, parsed)
		}
	}
	slices.SortFunc(ids, id.compare)
	return ids, err
}

func (h *handle) delete(ctx context.Context, key string) error {
	err := h.call(ctx, callTimeout, func(ctx context.Context) error { return h.backend.Delete(ctx, key) })
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return keyError("deleting", key, err)
}

// deleteFolder goes key by key: not every back end deletes a prefix, and none
// promises the ascending order that readers of the journal rely on.
func (h *handle) deleteFolder(ctx context.Context, prefix string) error {
	names, err := h.list(ctx, prefix)
	if err != nil {
		return err
	}
	for _, name := range names {
		if err := h.delete(ctx, prefix+"/"+name); err != nil {
			return err
		}
	}
	return h.delete(ctx, prefix)
}

func keyError(action, key string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s %s: %w", action, key, err)
}
