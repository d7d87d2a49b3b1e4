package storage

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"
)

const (
	// entryCost stands for a key's disk block and the call that loads it.
	entryCost  = 4 << 10
	minBacklog = 4 << 20
	// grace is how long a checkpoint waits for late entries. A node adds up to
	// graceJitter, so that the others usually find its snapshot and write none.
	grace       = 30 * time.Second
	graceJitter = 5 * time.Second
	// keptSnapshots leaves one to fall back on if the newest is damaged.
	keptSnapshots = 2
)

// startCompaction takes a checkpoint once the journal outweighs the snapshot,
// which keeps the cost of snapshots in proportion to what was written.
func (j *journal) startCompaction() {
	if j.compacted != nil || j.stale || j.replica.backlog < max(minBacklog, j.replica.base.Size) {
		return
	}
	checkpoint, done := j.replica, make(chan error, 1)
	j.compacted = done
	go func() {
		select {
		case <-time.After(grace + rand.N(graceJitter)):
			done <- j.withHandle(func(h *handle) error { return compact(h.open, h, &checkpoint) })
		case <-j.ended:
		}
	}()
}

// endCompaction makes the next poll act on what the compaction found.
func (j *journal) endCompaction(err error) {
	j.compacted = nil
	j.snapshotCheck = time.Time{}
	var late lateError
	switch {
	case errors.As(err, &late):
		j.rotation = late.entry.bucket()
	case !errors.Is(err, context.Canceled):
		j.report(compacting, err)
	}
}

// compact writes the checkpoint as a snapshot if the journal up to it is still
// what it was made from.
func compact(ctx context.Context, h *handle, checkpoint *replica) error {
	newest, err := h.newestSnapshot(ctx)
	if err != nil || newest.after(checkpoint.base.id) {
		return err
	}
	for bucket := checkpoint.base.Head.bucket(); bucket <= checkpoint.head().bucket(); bucket++ {
		if _, err := checkpoint.audit(ctx, h, bucket); err != nil {
			return err
		}
	}
	if err := h.writeSnapshot(ctx, checkpoint); err != nil {
		return err
	}
	return h.collect(ctx)
}

// collect deletes what is older than the snapshots that are kept.
func (h *handle) collect(ctx context.Context) error {
	snapshots, err := h.listIDs(ctx, keys.manifests())
	if err != nil || len(snapshots) < keptSnapshots {
		return err
	}
	cut := len(snapshots) - keptSnapshots
	for _, snapshot := range snapshots[:cut] {
		if err := h.delete(ctx, keys.manifest(snapshot)); err != nil {
			return err
		}
	}
	if err := h.collectParts(ctx, snapshots[cut]); err != nil {
		return err
	}
	if err := h.collectJournal(ctx, snapshots[cut]); err != nil {
		return err
	}
	return h.collectDebris(ctx, snapshots[cut])
}

// collectParts spares newer parts without a manifest: their writer may be alive.
func (h *handle) collectParts(ctx context.Context, oldest id) error {
	snapshots, err := h.listIDs(ctx, keys.allParts())
	for _, snapshot := range snapshots {
		if err == nil && oldest.after(snapshot) {
			err = h.deleteFolder(ctx, keys.parts(snapshot))
		}
	}
	return err
}

// collectJournal stops at the first failure, to keep deletion in ascending order.
func (h *handle) collectJournal(ctx context.Context, oldest id) error {
	buckets, err := h.listBuckets(ctx)
	for _, bucket := range buckets {
		if err == nil && bucket < oldest.bucket() {
			err = h.deleteFolder(ctx, keys.bucket(bucket))
		}
	}
	return err
}
