package storage

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
)

// A manifest describes a snapshot. It is written after the parts, so a snapshot
// that has one is complete.
type manifest struct {
	id    id
	Head  id     `json:"head"`         // the last entry that it covers
	Trail uint64 `json:"trail,string"` // tells whether two nodes replayed the same entries
	Parts int    `json:"parts"`
	Size  int    `json:"size"`
}

// newestSnapshot returns the zero id if there is none.
func (h *handle) newestSnapshot(ctx context.Context) (id, error) {
	snapshots, err := h.listIDs(ctx, keys.manifests())
	if len(snapshots) == 0 {
		return id{}, err
	}
	return snapshots[len(snapshots)-1], nil
}

func (h *handle) readManifest(ctx context.Context, snapshot id) (manifest, error) {
	m := manifest{id: snapshot}
	payload, err := h.load(ctx, keys.manifest(snapshot))
	if err != nil {
		return m, err
	}
	err = json.Unmarshal(payload, &m)
	return m, keyError("decoding", keys.manifest(snapshot), err)
}

func (h *handle) readSnapshot(ctx context.Context, snapshot id) (manifest, *state.State, error) {
	m, err := h.readManifest(ctx, snapshot)
	if err != nil {
		return m, nil, err
	}
	restored, err := state.Restore(func(yield func([]byte, error) bool) {
		for n := range m.Parts {
			part, err := h.load(ctx, keys.part(snapshot, n))
			if !yield(part, err) || err != nil {
				return
			}
		}
	})
	return m, restored, keyError("restoring", keys.manifest(snapshot), err)
}

func (h *handle) writeSnapshot(ctx context.Context, r *replica) error {
	last := r.last()
	m := manifest{id: newID(last.id.seq), Head: last.id, Trail: last.trail}
	if err := h.writeParts(ctx, &m, r.state); err != nil {
		// The storage may be full. What stays here, a later compaction collects.
		_ = h.deleteFolder(h.usable, keys.parts(m.id))
		return err
	}
	payload, err := json.Marshal(m)
	if err != nil {
		return fmt.Errorf("encoding a manifest: %w", err)
	}
	return h.store(ctx, keys.manifest(m.id), payload)
}

func (h *handle) writeParts(ctx context.Context, m *manifest, s *state.State) error {
	for part, err := range s.Parts(pacer()) {
		if err != nil {
			return fmt.Errorf("encoding a snapshot: %w", err)
		}
		if err := h.store(ctx, keys.part(m.id, m.Parts), part); err != nil {
			return err
		}
		m.Parts++
		m.Size += len(part)
	}
	return nil
}

// pacer returns a function that keeps its caller to about a third of a core, in
// short spells. Where cores are few, writes and answers would otherwise wait
// for the end of a time slice at every step.
func pacer() func() {
	const spell, maxRest = 500 * time.Microsecond, 10 * time.Millisecond
	resumed := time.Now()
	return func() {
		if worked := time.Since(resumed); worked >= spell {
			time.Sleep(min(2*worked, maxRest))
			resumed = time.Now()
		}
	}
}
