package storage

import (
	"context"
	"fmt"
	"sync"

	"github.com/caddyserver/certmagic"
	"go.uber.org/zap"
)

// turns has a channel for each zone lock that this process holds or is taking,
// closed at its release. It spans reloads, and spares local callers the
// storage's slow polling.
var turns sync.Map

// LockZone waits until no other config or node is changing a zone that lives
// outside the journal. It has nothing to do with the journal's own locks.
func LockZone(ctx context.Context, locker certmagic.Locker, apex string, log *zap.Logger) (unlock func(), err error) {
	name, turn := keys.zoneLock(apex), make(chan struct{})
	if err := takeTurn(ctx, name, turn); err != nil {
		return nil, err
	}
	// Some back ends keep a lock alive only as long as the context that took it.
	held, release := context.WithCancel(context.WithoutCancel(ctx))
	locked := make(chan error, 1)
	go func() {
		defer close(turn)
		defer turns.Delete(name)
		err := locker.Lock(held, name)
		if locked <- err; err != nil {
			return
		}
		<-held.Done()
		ctx, cancel := context.WithTimeout(context.WithoutCancel(held), callTimeout)
		defer cancel()
		if err := locker.Unlock(ctx, name); err != nil {
			log.Warn("a lock was left behind", zap.String("lock", name), zap.Error(err))
		}
	}()
	select {
	case err = <-locked:
		if err == nil {
			return release, nil
		}
		err = fmt.Errorf("%w: %w", ErrUnavailable, keyError("locking", name, err))
	case <-ctx.Done():
		err = ctx.Err()
	}
	release()
	return nil, err
}

func takeTurn(ctx context.Context, name string, turn chan struct{}) error {
	for {
		earlier, busy := turns.LoadOrStore(name, turn)
		if !busy {
			return nil
		}
		select {
		case <-earlier.(chan struct{}):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
