//go:build unix

package e2e

import (
	"errors"
	"net/http"
	"syscall"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// This takes over a minute, nearly all of it idle: entries are deleted only by
// the second compaction, and each waits half a minute for late ones.
func TestANodeThatSleptThroughCompactionCatchesUp(t *testing.T) {
	onEachStorage(t, func(t *testing.T, s sharedStorage) {
		nodes := startNodes(t, 2, s.config())
		awake, sleeper := nodes[0], nodes[1]
		token, revoked := awake.Grant(t, "app").Token, awake.Grant(t, "app")
		setAddress(t, awake, revoked.Token, "app", "192.0.2.1")
		awaitAddress(t, nodes, "app.example.com", "192.0.2.1")

		wake := suspend(t, sleeper)
		awake.Admin(t, http.MethodDelete, "/namedrop/grants/"+revoked.ID, "").Want(t, http.StatusOK)
		setAddress(t, awake, token, "early.app", "192.0.2.2")
		compactAway(t, s, awake, token)
		setAddress(t, awake, token, "late.app", "192.0.2.3")
		wake()

		sleeper.Call(t, "set-records", revoked.Token, hostAddress("app", "192.0.2.4")).Want(t, http.StatusUnauthorized)
		awaitAddress(t, nodes, "early.app.example.com", "192.0.2.2")
		awaitAddress(t, nodes, "late.app.example.com", "192.0.2.3")
		setAddress(t, sleeper, token, "app", "192.0.2.5")
		awaitAddress(t, nodes, "app.example.com", "192.0.2.5")

		// This is also the one store at hand whose backup depends on a snapshot.
		awaitAgreement(t, awake, sleeper, restore(t, export(t, awake), sharedRedis(t)))
	})
}

func suspend(t *testing.T, c *testcaddy.Caddy) (wake func()) {
	t.Helper()
	if err := syscall.Kill(c.PID(), syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	wake = func() {
		if err := syscall.Kill(c.PID(), syscall.SIGCONT); err != nil {
			t.Error(err)
		}
	}
	t.Cleanup(wake)
	return wake
}

// compactAway writes until the start of the journal is deleted.
func compactAway(t *testing.T, s sharedStorage, c *testcaddy.Caddy, token string) {
	t.Helper()
	const entriesPerSnapshot = 1024 // at most
	written := 0
	write := func() {
		written++
		setAddress(t, c, token, "busy.app", nthAddress(written))
	}
	for range 2 * entriesPerSnapshot {
		write()
	}
	testcaddy.Eventually(t, func() error {
		listed, err := s.List(t.Context(), "namedrop/snapshots", false)
		if len(listed) == 0 {
			return errors.Join(errors.New("there is no snapshot"), err)
		}
		return nil
	})
	// The first snapshot may have covered more than its half.
	for range entriesPerSnapshot / 2 {
		write()
	}
	testcaddy.Eventually(t, func() error {
		if s.Exists(t.Context(), "namedrop/journal/0000000000") {
			return errors.New("the first entries are still there")
		}
		return nil
	})
}
