package storage

import (
	"context"
	"fmt"
	"strconv"
)

// fileLocks is the folder in which file storage keeps its locks. Other back
// ends list nothing there, or expire their locks themselves.
const fileLocks = "locks"

// collectDebris deletes what killed processes leave on file storage outside the
// folders that are deleted whole.
func (h *handle) collectDebris(ctx context.Context, oldest id) error {
	// File storage removes a stale lock only when it is asked for again, and
	// nobody asks for a sequence number that has been written.
	err := h.deleteMatching(ctx, fileLocks, func(name string) bool {
		var seq, generation uint64
		_, err := fmt.Sscanf(name, keys.root+"-%d-%d.lock", &seq, &generation)
		return err == nil && seq < oldest.seq
	})
	if err != nil {
		return err
	}
	// A temporary file is named by a number. If its writer is alive after all,
	// that node's snapshot fails, and ours has just made it needless.
	return h.deleteMatching(ctx, keys.manifests(), func(name string) bool {
		_, err := strconv.ParseUint(name, 10, 64)
		return err == nil
	})
}

func (h *handle) deleteMatching(ctx context.Context, prefix string, matches func(name string) bool) error {
	names, err := h.list(ctx, prefix)
	for _, name := range names {
		if err == nil && matches(name) {
			err = h.delete(ctx, prefix+"/"+name)
		}
	}
	return err
}
