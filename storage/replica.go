package storage

import (
	"context"
	"errors"
	"fmt"
	"hash/crc64"
	"io/fs"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
)

// readAttempts is how often a reader looks before it believes that something
// is missing. Listings are not atomic, and another node may be compacting.
const readAttempts = 3

var (
	errHeadMissing = errors.New("the last entry that this node read is missing")
	errGap         = errors.New("missing, though later entries exist")
)

// A lateError reports an entry that belongs before others already replayed.
type lateError struct{ entry id }

func (e lateError) Error() string { return keys.entry(e.entry) + " turned up late" }

func isLate(err error) bool { return errors.As(err, new(lateError)) }

var trailTable = crc64.MakeTable(crc64.ECMA)

// A mark is what a replica remembers of an entry.
type mark struct {
	id    id
	trail uint64 // a checksum of all entries up to this one
	size  int
}

// A replica is a state and the way to it: a snapshot and the entries since.
// A copy stays valid while the original moves on.
type replica struct {
	state   *state.State
	base    manifest // zero before the first snapshot
	window  []mark   // the entries after base, in order
	backlog int      // what the window costs to keep and replay, in bytes
}

func (r *replica) last() mark {
	if len(r.window) == 0 {
		return mark{id: r.base.Head, trail: r.base.Trail}
	}
	return r.window[len(r.window)-1]
}

func (r *replica) head() id { return r.last().id }

func (r *replica) find(entry id) (int, bool) {
	return slices.BinarySearchFunc(r.window, entry, func(m mark, entry id) int { return m.id.compare(entry) })
}

// advance moves the head to an entry. The caller brings the state there.
func (r *replica) advance(entry id, payload []byte) {
	trail := crc64.Update(r.last().trail, trailTable, []byte(entry.String()))
	m := mark{id: entry, trail: crc64.Update(trail, trailTable, payload), size: len(payload) + entryCost}
	r.window, r.backlog = append(r.window, m), r.backlog+m.size
}

// rebase forgets the entries that a snapshot covers. It reports false, and
// changes nothing, if the snapshot was made from other entries than r.
func (r *replica) rebase(snapshot manifest) bool {
	if snapshot.Head != r.base.Head || snapshot.Trail != r.base.Trail {
		i, ok := r.find(snapshot.Head)
		if !ok || r.window[i].trail != snapshot.Trail {
			return false
		}
		for _, m := range r.window[:i+1] {
			r.backlog -= m.size
		}
		r.window = slices.Clone(r.window[i+1:])
	}
	r.base = snapshot
	return true
}

// follow replays the entries after the head. On an error r keeps what it has read.
func (r *replica) follow(ctx context.Context, h *handle) error {
	replayer := state.NewReplayer(r.state)
	defer func() { r.state = replayer.State() }()
	for gaps := 0; ; {
		from := r.head()
		err := r.step(ctx, h, replayer)
		if errors.Is(err, errGap) && r.head() != from {
			continue
		}
		if errors.Is(err, errGap) && gaps < readAttempts {
			gaps++
			continue
		}
		if err != nil || r.head().nextBucket() == from.nextBucket() {
			return err
		}
	}
}

// step replays up to the end of the bucket that the next entry belongs in.
func (r *replica) step(ctx context.Context, h *handle, replayer *state.Replayer) error {
	entries, err := r.upcoming(ctx, h)
	for _, entry := range entries {
		if err := r.replay(ctx, h, replayer, entry); err != nil {
			return err
		}
	}
	return err
}

// upcoming lists the entries after the head, as far as step goes.
func (r *replica) upcoming(ctx context.Context, h *handle) ([]id, error) {
	head := r.head()
	var beyond []id
	if head.nextBucket() != head.bucket() {
		var err error
		if beyond, err = h.listIDs(ctx, keys.bucket(head.nextBucket())); err != nil {
			return nil, err
		}
	}
	// The head's bucket is listed last. Compaction deletes in ascending order,
	// so a head that is still there shows that nothing after it was missed.
	listed, err := r.audit(ctx, h, head.bucket())
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(append(listed, beyond...), func(entry id) bool { return !entry.after(head) }), nil
}

// audit lists a bucket and checks it against what r has replayed.
func (r *replica) audit(ctx context.Context, h *handle, bucket uint64) ([]id, error) {
	listed, err := h.listIDs(ctx, keys.bucket(bucket))
	if err != nil {
		return nil, err
	}
	head := r.head()
	if bucket == head.bucket() && !slices.Contains(listed, head) {
		if err := r.checkUnwritten(ctx, h); err != nil {
			return nil, err
		}
	}
	for _, entry := range listed {
		if _, known := r.find(entry); known || !entry.after(r.base.Head) || entry.after(head) {
			continue
		}
		if _, _, err := h.readEntry(ctx, entry); err == nil {
			return nil, lateError{entry}
		} else if !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return listed, nil
}

// checkUnwritten allows the one head that has no entry: that of a new store
// which has been neither wiped nor compacted.
func (r *replica) checkUnwritten(ctx context.Context, h *handle) error {
	if r.head() != (id{}) {
		return keyError("looking for", keys.entry(r.head()), errHeadMissing)
	}
	if _, err := h.readMarker(ctx); err != nil {
		return err
	}
	newest, err := h.newestSnapshot(ctx)
	if err == nil && newest != (id{}) {
		return errHeadMissing
	}
	return err
}

func (r *replica) replay(ctx context.Context, h *handle, replayer *state.Replayer, entry id) error {
	payload, changes, err := h.readEntry(ctx, entry)
	if errors.Is(err, fs.ErrNotExist) {
		return nil // Some back ends list a key before they can load it.
	}
	if err != nil {
		return err
	}
	if entry.seq > r.head().seq+1 {
		return r.gap()
	}
	for _, change := range changes {
		replayer.Replay(change)
	}
	r.advance(entry, payload)
	return nil
}

// gap names a key at which skipValue would close the gap after the head.
func (r *replica) gap() error {
	missing := id{seq: r.head().seq + 1}
	return fmt.Errorf("entry %d (%s) is %w", missing.seq, keys.entry(missing), errGap)
}

func (h *handle) readEntry(ctx context.Context, entry id) ([]byte, []*state.Change, error) {
	key := keys.entry(entry)
	payload, skipped, err := h.loadSkippable(ctx, key)
	if err != nil || skipped {
		return nil, nil, err
	}
	changes, err := state.Decode(payload)
	return payload, changes, keyError("decoding", key, err)
}
