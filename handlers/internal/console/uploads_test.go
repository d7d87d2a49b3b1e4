package console

import (
	"math"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
	"github.com/caddynamedrop/caddy-namedrop/internal/zonefile"
)

func TestPreviewsAreWeighedByTheirRecordsAndExpire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const text = "$GENERATE 1-100 h$ A 192.0.2.1"
		read, err := zonefile.ReadUpload(strings.NewReader(text), zonetest.Name(t, "example.com"), math.MaxInt, nil)
		if err != nil {
			t.Fatal(err)
		}
		u := uploads{room: 1000}
		kept := func() []*upload {
			u.mu.Lock()
			defer u.mu.Unlock()
			return slices.Clone(u.kept)
		}
		for _, user := range []access.User{"alice", "bob", "bob"} {
			file := newUpload(user, int64(len(text)))
			file.Upload = read
			if u.keep(file); !slices.Equal(kept(), []*upload{file}) {
				t.Fatalf("%d files are kept, want only the newest", len(kept()))
			}
		}
		time.Sleep(uploadLifetime)
		synctest.Wait()
		if len(kept()) != 0 {
			t.Error("a preview outlasts its lifetime")
		}
	})
}

func TestArrivingFilesShareTheirRoom(t *testing.T) {
	u := uploads{room: 1000}
	send := func(user access.User) (*arrival, error) {
		a, err := u.begin(user)
		if err == nil {
			_, err = a.Write(make([]byte, 1000))
		}
		return a, err
	}
	alice, first := send("alice")
	if _, second := send("bob"); first != nil || second != nil {
		t.Fatal(first, second)
	}
	if _, err := u.begin("alice"); err == nil {
		t.Error("one user sends two files at once")
	}
	carol, err := send("carol")
	if err == nil || !strings.Contains(err.Error(), "zone_file") {
		t.Errorf("the third file got %v", err)
	}
	carol.end()
	alice.end()
	if _, err := send("carol"); err != nil {
		t.Errorf("the room was not given back: %v", err)
	}
}
