package storage

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
)

// A journal is this process's node in the cluster. One goroutine, run, makes
// all its reads and writes but those of compaction.
type journal struct {
	storeID   string
	published atomic.Pointer[publication]
	commits   chan *request
	syncs     chan *request
	ended     chan struct{}
	clock     callerClock

	mu      sync.Mutex
	handles []*handle // oldest first
	health  Health

	// The rest belongs to run.
	replica       replica
	source        *handle       // the handle that last showed the replica's head
	stale         bool          // the replica is known to differ from the storage
	swept         uint64        // the head's bucket at the last poll
	rotation      uint64        // the older bucket that the next poll audits
	snapshotCheck time.Time     // when to look for a new snapshot
	compacted     <-chan error  // nil unless a compaction is under way
	latency       time.Duration // of the last look at the journal before a write
	stall         stall
	failing       map[activity]bool
}

// A publication is what readers see.
type publication struct {
	state    *state.State
	head     id
	outdated chan struct{}
}

// An activity fails and recovers on its own: a full disk can still be read.
type activity string

const (
	reading    activity = "reading"
	writing    activity = "writing"
	compacting activity = "compacting"
)

func newJournal(h *handle, storeID string, r replica) *journal {
	j := &journal{
		storeID: storeID,
		commits: make(chan *request),
		syncs:   make(chan *request),
		ended:   make(chan struct{}),
		handles: []*handle{h},
		health:  Health{LastSync: time.Now()},
		replica: r,
		source:  h,
		swept:   r.head().bucket(),
		failing: make(map[activity]bool),
	}
	j.publish()
	return j
}

func (j *journal) run() {
	poll := time.NewTimer(PollInterval)
	defer poll.Stop()
	for {
		select {
		case r := <-j.commits:
			j.commit(r)
		case r := <-j.syncs:
			_ = j.serveSyncs(r, func() error { return j.withHandle(j.catchUp) }) // The callers have the error.
		case <-poll.C:
			j.report(reading, j.withHandle(j.poll))
			poll.Reset(PollInterval)
		case err := <-j.compacted:
			j.endCompaction(err)
		case <-j.ended:
			return
		}
	}
}

// serveSyncs answers first, and all who wait behind it, with one look at the storage.
func (j *journal) serveSyncs(first *request, look func() error) error {
	waiting := gather([]*request{first}, j.syncs)
	err := look()
	if err != nil {
		j.report(reading, err)
	}
	for _, r := range waiting {
		r.answer(unavailable(err))
	}
	return err
}

func (j *journal) publish() {
	old, head := j.published.Load(), j.replica.head()
	if old != nil && old.state == j.replica.state && old.head == head {
		return
	}
	j.published.Store(&publication{state: j.replica.state, head: head, outdated: make(chan struct{})})
	if old != nil {
		close(old.outdated)
	}
}

// report counts every failure, but logs only the start and the end of an outage.
func (j *journal) report(what activity, err error) {
	if errors.Is(err, errClosed) {
		return
	}
	failing := err != nil
	if failing {
		j.mu.Lock()
		j.health.Errors++
		j.mu.Unlock()
	}
	if failing == j.failing[what] {
		return
	}
	j.failing[what] = failing
	_ = j.withHandle(func(h *handle) error { // A closed journal has nowhere to log.
		if failing {
			h.log.Error("storage is failing; answers still come from memory",
				zap.String("activity", string(what)), zap.Error(err))
		} else {
			h.log.Info("storage works again", zap.String("activity", string(what)))
		}
		return nil
	})
}
