package redis

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	goredis "github.com/redis/go-redis/v9"
)

const (
	lockLife    = 5 * time.Second
	lockRefresh = 3 * time.Second
	lockRetry   = time.Second

	// expireOwn sets a lock's remaining life, unless another holder has it by now.
	expireOwn = `return redis.call("GET", KEYS[1]) == ARGV[1] and redis.call("PEXPIRE", KEYS[1], ARGV[2]) or 0`
)

type lock struct {
	key, holder string
	released    chan struct{}
}

// Lock waits for the lock, and keeps it alive until Unlock.
func (s *Storage) Lock(ctx context.Context, name string) error {
	l := &lock{"lock:" + name, rand.Text(), make(chan struct{})}
	for {
		err := s.client.SetArgs(ctx, l.key, l.holder, goredis.SetArgs{Mode: "NX", TTL: lockLife}).Err()
		if err == nil {
			s.locks.Store(name, l)
			go s.refresh(context.WithoutCancel(ctx), l)
			return nil
		}
		if !errors.Is(err, goredis.Nil) {
			return err
		}
		select {
		case <-time.After(lockRetry):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (s *Storage) refresh(ctx context.Context, l *lock) {
	for {
		select {
		case <-time.After(lockRefresh):
			if s.expire(ctx, l, lockLife) != nil {
				return
			}
		case <-l.released:
			return
		}
	}
}

// Unlock releases a lock that s took.
func (s *Storage) Unlock(ctx context.Context, name string) error {
	value, _ := s.locks.LoadAndDelete(name)
	l, held := value.(*lock)
	if !held {
		return fmt.Errorf("the lock %s is not held", name)
	}
	close(l.released)
	return s.expire(ctx, l, 0)
}

func (s *Storage) expire(ctx context.Context, l *lock, after time.Duration) error {
	return s.client.Eval(ctx, expireOwn, []string{l.key}, l.holder, after.Milliseconds()).Err()
}
