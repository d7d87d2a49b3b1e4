package storage

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/storagetest"
)

func TestAZoneLockWaitsForAnotherNodeAndLeavesNothingBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		backend, name := storagetest.New(), keys.zoneLock("example.org")
		if err := backend.Lock(t.Context(), name); err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := LockZone(ctx, backend.Handle(), "example.org", zap.NewNop()); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("while another node holds the lock, got %v", err)
		}
		if err := backend.Unlock(t.Context(), name); err != nil {
			t.Fatal(err)
		}
		unlock, err := LockZone(t.Context(), backend.Handle(), "example.org", zap.NewNop())
		if err != nil {
			t.Fatal(err)
		}
		unlock()
		synctest.Wait()
		if locks := backend.Locks(); len(locks) > 0 {
			t.Errorf("still held: %v", locks)
		}
	})
}
