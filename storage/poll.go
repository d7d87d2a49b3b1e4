package storage

import (
	"errors"
	"time"

	"go.uber.org/zap"
)

const snapshotCheckInterval = 5 * time.Second

// poll follows the other nodes. While nobody writes, it makes the same few
// calls whatever the size of the state.
func (j *journal) poll(h *handle) error {
	if err := j.catchUp(h); err != nil {
		return err
	}
	if err := j.checkSnapshot(h); err != nil {
		return err
	}
	if err := j.findLateEntries(h); err != nil {
		return err
	}
	j.startCompaction()
	return nil
}

// catchUp brings the replica to the end of the journal and publishes it.
func (j *journal) catchUp(h *handle) error {
	began := time.Now()
	if !j.stale {
		err := j.replica.follow(h.usable, h)
		j.publish()
		if err := j.diagnose(h, err); err != nil {
			return err
		}
	}
	if j.stale {
		if err := j.reload(h); err != nil {
			return err
		}
	}
	j.source = h
	j.mu.Lock()
	defer j.mu.Unlock()
	j.health.LastSync = began
	return nil
}

// diagnose marks the replica stale if a reload mends err, and otherwise returns err.
func (j *journal) diagnose(h *handle, err error) error {
	if errors.Is(err, errHeadMissing) && h == j.source {
		// Only compaction may remove an entry. Anything else is a wiped or
		// unmounted storage, which must not empty the zones.
		newest, listErr := h.newestSnapshot(h.usable)
		if listErr != nil {
			return listErr
		}
		if newest.seq <= j.replica.head().seq {
			return err
		}
	} else if !errors.Is(err, errHeadMissing) && !isLate(err) {
		return err
	}
	h.log.Info("reloading the state from storage", zap.NamedError("reason", err))
	j.stale = true
	return nil
}

// reload replaces the replica. Readers keep the old state until the new one is whole.
func (j *journal) reload(h *handle) error {
	r, err := load(h.usable, h)
	if err != nil {
		return err
	}
	// Only a new config, which may name a copy of the storage, can go back in time.
	if h == j.source && r.head().seq < j.replica.head().seq {
		return keyError("looking for", keys.entry(j.replica.head()), errHeadMissing)
	}
	j.replica, j.stale, j.swept = r, false, r.head().bucket()
	j.publish()
	return nil
}

// checkSnapshot adopts a new snapshot. Where it disagrees with the replica the
// snapshot wins, because it is what every node that starts will read.
func (j *journal) checkSnapshot(h *handle) error {
	if time.Now().Before(j.snapshotCheck) {
		return nil
	}
	newest, err := h.newestSnapshot(h.usable)
	if err != nil {
		return err
	}
	if newest.after(j.replica.base.id) {
		if err := j.adopt(h, newest); err != nil {
			return err
		}
	}
	j.snapshotCheck = time.Now().Add(snapshotCheckInterval)
	return nil
}

func (j *journal) adopt(h *handle, snapshot id) error {
	m, err := h.readManifest(h.usable, snapshot)
	if err != nil || j.replica.rebase(m) {
		return err
	}
	h.log.Warn("reloading the state: a snapshot disagrees with this node", zap.String("key", keys.manifest(snapshot)))
	j.stale = true
	return j.catchUp(h)
}

// findLateEntries audits the buckets that the head has left since the last
// poll, where a late entry is most likely, and one older bucket in rotation.
func (j *journal) findLateEntries(h *handle) error {
	for ; j.swept < j.replica.head().bucket(); j.swept++ {
		if err := j.audit(h, j.swept); err != nil || j.swept >= j.replica.head().bucket() {
			return err
		}
	}
	first, end := j.replica.base.Head.bucket(), j.replica.head().bucket()
	if first == end {
		return nil
	}
	if j.rotation < first || j.rotation >= end {
		j.rotation = end - 1
	}
	if err := j.audit(h, j.rotation); err != nil {
		return err
	}
	j.rotation-- // Below zero it wraps around, which is out of range too.
	return nil
}

func (j *journal) audit(h *handle, bucket uint64) error {
	_, err := j.replica.audit(h.usable, h, bucket)
	if err := j.diagnose(h, err); err != nil || !j.stale {
		return err
	}
	return j.catchUp(h)
}
