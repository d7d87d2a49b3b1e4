package console

import (
	"crypto/rand"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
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
	// expiry is set while the upload is kept.
	expiry *time.Timer
}

func newUpload(user access.User, size int64) *upload {
	return &upload{id: rand.Text(), user: user, size: size}
}

// weight stands for the memory that the upload holds.
func (u *upload) weight() int64 { return max(u.size, u.Size) }

// uploads keeps each user's newest file. Past room, the oldest files go.
type uploads struct {
	room     int64        // in bytes
	arriving atomic.Int64 // the bytes of files not yet previewed

	mu      sync.Mutex
	kept    []*upload // the oldest first
	reading sync.Map  // of access.User
}

// An arrival is a file on its way in. What is written to it counts against the
// room that all share, so a slow sender holds only what it has sent.
type arrival struct {
	*uploads
	user access.User
	size int64
}

// begin lets a user send one file at a time. Unless it refuses, end must follow.
func (u *uploads) begin(user access.User) (*arrival, error) {
	if _, busy := u.reading.LoadOrStore(user, nil); busy {
		return nil, authority.Errorf(authority.RateLimited, "another file of yours is still being read; wait for it, and try again")
	}
	return &arrival{uploads: u, user: user}, nil
}

func (a *arrival) Write(p []byte) (int, error) {
	a.size += int64(len(p))
	if a.arriving.Add(int64(len(p)))/2 > a.room {
		const message = "the files that are being read pass twice the limit zone_file; try again"
		return 0, &authority.Error{Kind: authority.RateLimited, Message: message, Op: -1, RetryAfter: time.Minute}
	}
	return len(p), nil
}

func (a *arrival) end() {
	a.arriving.Add(-a.size)
	a.reading.Delete(a.user)
}

func (u *uploads) keep(file *upload) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if i := slices.IndexFunc(u.kept, func(old *upload) bool { return old.user == file.user }); i >= 0 {
		u.drop(i)
	}
	u.kept = append(u.kept, file)
	var size int64
	for _, kept := range u.kept {
		size += kept.weight()
	}
	for size > u.room && len(u.kept) > 1 {
		size -= u.drop(0).weight()
	}
	user, id := file.user, file.id // the timer must not hold on to the file
	file.expiry = time.AfterFunc(uploadLifetime, func() { u.take(user, id) })
}

// take removes and returns a file of the user's, or nil.
func (u *uploads) take(user access.User, id string) *upload {
	u.mu.Lock()
	defer u.mu.Unlock()
	i := slices.IndexFunc(u.kept, func(file *upload) bool { return file.user == user && file.id == id })
	if i < 0 {
		return nil
	}
	return u.drop(i)
}

func (u *uploads) drop(i int) *upload {
	file := u.kept[i]
	file.expiry.Stop()
	u.kept = slices.Delete(u.kept, i, i+1)
	return file
}
