package storage

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestALateEntryComesAfterTheOneThatTookItsNumber(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for range 100 {
			late := newID(7)
			time.Sleep(minLockPatience)
			if retry := newID(7); retry.compare(late) >= 0 {
				t.Fatalf("%s is replayed before the newer %s", late, retry)
			}
		}
	})
}
