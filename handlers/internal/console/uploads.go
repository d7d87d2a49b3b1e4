package console

import (
	"crypto/rand"
	"slices"
	"sync"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zonefile"
)

// uploadLifetime is how long a preview can be applied.
const uploadLifetime = 30 * time.Minute

// An upload is a zone file between its preview and its import.
type upload struct {
	*zonefile.Upload
	id   string
	user access.User
	size int64
}

func newUpload(user access.User, size int64) *upload {
	return &upload{id: rand.Text(), user: user, size: size}
}

// uploads keeps each user's newest file. Past room, the oldest files go.
type uploads struct {
	room int64 // in bytes of text

	mu      sync.Mutex
	kept    []*upload // the oldest first
	reading sync.Map  // of access.User
}

// begin reports whether the user may send a file now. If so, end must follow.
func (u *uploads) begin(user access.User) bool {
	_, busy := u.reading.LoadOrStore(user, nil)
	return !busy
}

func (u *uploads) end(user access.User) { u.reading.Delete(user) }

func (u *uploads) keep(file *upload) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.kept = append(slices.DeleteFunc(u.kept, func(old *upload) bool { return old.user == file.user }), file)
	var size int64
	for _, kept := range u.kept {
		size += kept.size
	}
	for size > u.room {
		size -= u.kept[0].size
		u.kept = slices.Delete(u.kept, 0, 1)
	}
	user, id := file.user, file.id // the timer must not hold on to the file
	time.AfterFunc(uploadLifetime, func() { u.take(user, id) })
}

// take removes and returns a file of the user's, or nil.
func (u *uploads) take(user access.User, id string) *upload {
	u.mu.Lock()
	defer u.mu.Unlock()
	i := slices.IndexFunc(u.kept, func(file *upload) bool { return file.user == user && file.id == id })
	if i < 0 {
		return nil
	}
	file := u.kept[i]
	u.kept = slices.Delete(u.kept, i, i+1)
	return file
}
