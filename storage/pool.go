package storage

import (
	"context"
	"slices"

	"github.com/caddyserver/caddy/v2"
)

// journals counts the Stores of each running journal. A journal is its own key,
// because a store's id is not unique: a copy of the store has it too.
var journals = caddy.NewUsagePool()

// joinOrStart attaches h to the journal that runs on its storage, if any does.
func joinOrStart(ctx context.Context, h *handle, storeID string) (*journal, error) {
	for _, j := range journalsOf(storeID) {
		same, err := j.runsOn(ctx, h)
		if err != nil {
			return nil, err
		}
		if same && j.join(h) {
			return j, nil
		}
	}
	return start(ctx, h, storeID)
}

func journalsOf(storeID string) []*journal {
	var found []*journal
	journals.Range(func(key, _ any) bool {
		if j, ok := key.(*journal); ok && j.storeID == storeID {
			found = append(found, j)
		}
		return true
	})
	return found
}

// runsOn tells the journal's storage from a copy that is behind it or ahead.
func (j *journal) runsOn(ctx context.Context, h *handle) (bool, error) {
	head := j.published.Load().head
	if head == (id{}) {
		return true, nil
	}
	bucket := keys.bucket(head.bucket())
	listed, err := h.listIDs(ctx, bucket)
	if err != nil || !slices.Contains(listed, head) {
		return false, err
	}
	newest := listed[len(listed)-1]
	if newest == head {
		return true, nil
	}
	// If the journal's own handle fails, the reload may be what mends it.
	err = j.withHandle(func(own *handle) (err error) {
		listed, err = own.listIDs(ctx, bucket)
		return err
	})
	return err != nil || slices.Contains(listed, newest), nil
}

// start loads the store and runs a new journal on it.
func start(ctx context.Context, h *handle, storeID string) (*journal, error) {
	r, err := load(ctx, h)
	if err != nil {
		return nil, err
	}
	j := newJournal(h, storeID, r)
	journals.LoadOrStore(j, j)
	go j.run()
	return j, nil
}

// join attaches h, unless the journal has ended meanwhile.
func (j *journal) join(h *handle) bool {
	if _, _, err := journals.LoadOrNew(j, func() (caddy.Destructor, error) { return nil, errClosed }); err != nil {
		return false
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	j.handles = append(j.handles, h)
	return true
}

// leave detaches h, and ends the journal if it was the last.
func (j *journal) leave(h *handle) error {
	j.mu.Lock()
	j.handles = slices.DeleteFunc(j.handles, func(other *handle) bool { return other == h })
	j.mu.Unlock()
	h.close()
	_, err := journals.Delete(j)
	return err
}

// Destruct implements caddy.Destructor.
func (j *journal) Destruct() error {
	close(j.ended)
	return nil
}

// withHandle runs f with the oldest handle: a newer config may yet fail to load.
func (j *journal) withHandle(f func(*handle) error) error {
	j.mu.Lock()
	if len(j.handles) == 0 {
		j.mu.Unlock()
		return errClosed
	}
	h := j.handles[0]
	h.users.Add(1)
	j.mu.Unlock()
	defer h.users.Done()
	return f(h)
}
