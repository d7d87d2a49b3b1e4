package update

import (
	"errors"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/tsig"
)

// signedNow returns the proof of the nth update of a key.
func signedNow(t *testing.T, name string, n int) *tsig.Proof {
	t.Helper()
	key, err := tsig.NewKey(name, dns.HmacSHA256, []byte("secret"))
	if err != nil {
		t.Fatal(err)
	}
	return &tsig.Proof{Key: key, MAC: strconv.Itoa(n), Signed: time.Now(), Expires: time.Now().Add(5 * time.Minute)}
}

func succeed() error { return nil }

func TestACopyWaitsForTheOutcomeOfTheFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m memory
		proof, outcome, runs := signedNow(t, "a", 0), errors.New("the outcome"), 0
		for range 3 {
			go func() {
				err := m.once(t.Context(), proof, func() error { runs++; time.Sleep(time.Second); return outcome })
				if !errors.Is(err, outcome) {
					t.Errorf("got %v", err)
				}
			}()
		}
		time.Sleep(time.Minute)
		if synctest.Wait(); runs != 1 {
			t.Errorf("the update ran %d times", runs)
		}
	})
}

func TestUpdatesUnderWayAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m memory
		release := make(chan struct{})
		for key := range maxRunning / maxRunningPerKey {
			name := "key" + strconv.Itoa(key)
			if err := m.once(t.Context(), signedNow(t, name, -1), succeed); err != nil {
				t.Fatalf("%s is held up by other keys: %v", name, err)
			}
			for n := range maxRunningPerKey {
				proof := signedNow(t, name, n)
				go func() { _ = m.once(t.Context(), proof, func() error { <-release; return nil }) }()
			}
			synctest.Wait()
			if err := m.once(t.Context(), signedNow(t, name, -2), succeed); !errors.Is(err, errBusy) {
				t.Errorf("past the share of %s: %v", name, err)
			}
		}
		if err := m.once(t.Context(), signedNow(t, "late", 0), succeed); !errors.Is(err, errBusy) {
			t.Errorf("past the total: %v", err)
		}
		close(release)
		synctest.Wait()
		if err := m.once(t.Context(), signedNow(t, "late", 1), succeed); err != nil {
			t.Errorf("afterwards: %v", err)
		}
	})
}

func TestAForgottenUpdateDoesNotRunAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m memory
		first := signedNow(t, "a", 0)
		for n := range maxRemembered + 1 {
			if err := m.once(t.Context(), signedNow(t, "a", n), succeed); err != nil {
				t.Fatal(err)
			}
			time.Sleep(time.Millisecond)
		}
		for _, when := range []string{"crowded out", "expired"} {
			if err := m.once(t.Context(), first, succeed); !errors.Is(err, errTooOld) {
				t.Errorf("%s: got %v", when, err)
			}
			time.Sleep(time.Hour)
		}
		if err := m.once(t.Context(), signedNow(t, "b", 0), succeed); err != nil || len(m.keys) != 1 {
			t.Errorf("got %v, and %d keys are kept", err, len(m.keys))
		}
	})
}
