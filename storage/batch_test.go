package storage

import (
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/storagetest"
)

// inLine starts a commit, and returns when it has to wait.
func inLine(t *testing.T, s *Store, plan Plan) <-chan error {
	defer synctest.Wait()
	return commitLater(t.Context(), s, plan)
}

// lengthy makes a plan take a minute, and counts its runs.
func lengthy(plan Plan, runs *int) Plan {
	return func(s *state.State) (*state.Change, error) {
		*runs++
		<-time.After(time.Minute)
		return plan(s)
	}
}

func TestCommitsThatComeWhileTheLockIsTakenShareTheEntry(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s := node(t, b)
		release := hold(b, storagetest.Lock)
		first, second, again := inLine(t, s, create("a")), inLine(t, s, create("b")), inLine(t, s, create("a"))
		release()
		check(t, errors.Join(<-first, <-second))
		if err := <-again; !errors.Is(err, errTaken) {
			t.Errorf("got %v, want the plan's error", err)
		}
		if entries := b.Keys(keys.journal()); len(entries) != 1 {
			t.Errorf("entries: %v", entries)
		}
		wantHosts(t, node(t, b), "a", "b")
		wantAgreement(t, b, s)
	})
}

func TestCommitsOutwaitALongPlan(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s, runs := node(t, b), 0
		release := hold(b, storagetest.Lock)
		before, long := inLine(t, s, create("before")), inLine(t, s, lengthy(create("long"), &runs))
		release()
		pass(time.Second)
		behind := inLine(t, s, create("behind"))
		check(t, errors.Join(<-before, <-long, <-behind))
		if runs != 1 {
			t.Errorf("the long plan ran %d times", runs)
		}
		wantHosts(t, node(t, b), "before", "long", "behind")
	})
}

func TestALongPlanThatJoinsUnderTheLockDisplacesNothing(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s, other, runs := node(t, b), node(t, b.Handle()), 0
		release := hold(b, storagetest.Lock)
		first, long := inLine(t, s, create("first")), inLine(t, s, lengthy(create("a"), &runs))
		release()
		synctest.Wait()
		write(t, other, "a")
		check(t, <-first)
		if err := <-long; !errors.Is(err, errTaken) {
			t.Errorf("got %v, want the plan's error", err)
		}
		pass(time.Second)
		wantAgreement(t, b, s, other)
	})
}

func TestASlowEntryThatComesFirstIsNotReadBack(t *testing.T) {
	bubble(t, func(t *testing.T, b *storagetest.Backend) {
		s := node(t, b)
		write(t, s, "first")
		release := hold(b, storagetest.Store)
		done := inLine(t, s, create("slow"))
		pass(2 * slowWrite)
		calls := record(b)
		release()
		check(t, <-done)
		if got := calls(); slices.Contains(got, storagetest.Load) || !slices.Contains(got, storagetest.List) {
			t.Errorf("it was checked with the calls %v", got)
		}
		wantHosts(t, s, "slow")
		wantAgreement(t, b, s)
	})
}
