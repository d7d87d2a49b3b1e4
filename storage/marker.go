package storage

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
)

// processID stands in for the id of a marker that an operator has replaced.
var processID = rand.Text()

// Secret returns a key for one purpose that all nodes on the storage derive
// alike. Two that first started at the same moment agree from their next load.
func (s *Store) Secret(purpose string) [16]byte {
	id := s.id
	if len(id) < len(processID) {
		id = processID
	}
	sum := sha256.Sum256([]byte(purpose + "\x00" + id))
	return [16]byte(sum[:])
}

// identify returns the id in the store's marker, and marks a new store.
func (h *handle) identify(ctx context.Context) (string, error) {
	storeID, err := h.readMarker(ctx)
	if !errors.Is(err, fs.ErrNotExist) {
		return storeID, err
	}
	used, err := h.hasData(ctx)
	if err != nil {
		return "", err
	}
	// Another node may have started, and even written, since the first look.
	storeID, err = h.readMarker(ctx)
	if !errors.Is(err, fs.ErrNotExist) {
		return storeID, err
	}
	if used {
		return "", fmt.Errorf("%s is missing from a store that has data", keys.marker())
	}
	// Two nodes may both get here. The id only lets configs share a journal and
	// a Secret, so the node whose id is overwritten loses no data.
	storeID = rand.Text()
	return storeID, h.store(ctx, keys.marker(), []byte(storeID))
}

func (h *handle) readMarker(ctx context.Context) (string, error) {
	payload, _, err := h.loadSkippable(ctx, keys.marker())
	return string(payload), err
}

func (h *handle) hasData(ctx context.Context) (bool, error) {
	for _, prefix := range []string{keys.journal(), keys.manifests()} {
		if names, err := h.list(ctx, prefix); err != nil || len(names) > 0 {
			return len(names) > 0, err
		}
	}
	return false, nil
}
