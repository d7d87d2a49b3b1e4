package storage

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"strconv"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
)

// load reads the newest snapshot and the journal after it.
func load(ctx context.Context, h *handle) (r replica, err error) {
	for range readAttempts {
		r, err = loadOnce(ctx, h)
		// These are what a write or a compaction under the reader's feet causes.
		if !isLate(err) && !errors.Is(err, errHeadMissing) && !errors.Is(err, fs.ErrNotExist) {
			break
		}
	}
	return r, err
}

func loadOnce(ctx context.Context, h *handle) (replica, error) {
	r := replica{state: state.Empty()}
	newest, err := h.newestSnapshot(ctx)
	if err != nil {
		return r, err
	}
	if newest != (id{}) {
		if r.base, r.state, err = h.readSnapshot(ctx, newest); err != nil {
			return r, err
		}
	}
	// Following stops at the first missing bucket, so learn first how far the
	// journal goes.
	end, err := h.lastEntry(ctx)
	if err != nil {
		return r, err
	}
	if err := r.follow(ctx, h); err != nil {
		return r, err
	}
	if end.seq > r.head().seq {
		return r, r.gap()
	}
	return r, nil
}

// lastEntry returns the last entry that can be loaded, or the zero id.
func (h *handle) lastEntry(ctx context.Context) (id, error) {
	buckets, err := h.listBuckets(ctx)
	if err != nil {
		return id{}, err
	}
	for _, bucket := range slices.Backward(buckets) {
		listed, err := h.listIDs(ctx, keys.bucket(bucket))
		if err != nil {
			return id{}, err
		}
		for _, entry := range slices.Backward(listed) {
			if _, err := h.loadValue(ctx, keys.entry(entry)); !errors.Is(err, fs.ErrNotExist) {
				return entry, err
			}
		}
	}
	return id{}, nil
}

func (h *handle) listBuckets(ctx context.Context) ([]uint64, error) {
	names, err := h.list(ctx, keys.journal())
	var buckets []uint64
	for _, name := range names {
		if n, err := strconv.ParseUint(name, 10, 64); err == nil {
			buckets = append(buckets, n)
		}
	}
	slices.Sort(buckets)
	return buckets, err
}
