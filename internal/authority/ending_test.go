package authority

import (
	"testing"
	"time"

	"github.com/libdns/libdns"
)

func providerAddress(host string) libdns.RR {
	return libdns.RR{Name: host, TTL: 300 * time.Second, Type: "A", Data: "192.0.2.8"}
}

func TestRevokingWithRecordsTakesOnlyTheGrantsOwn(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.edit(asAlice, Add, "x A 192.0.2.1"))
		app := w.given(asAlice, "x", "")
		w.must(w.edit(app, Add, "x A 192.0.2.1\nx A 192.0.2.2\ny.x TXT z"))
		w.refused(w.RevokeWithRecords(w.ctx, asDave, app.Grant.ID), NotFound, "no grant")
		w.must(w.RevokeWithRecords(w.ctx, asAlice, app.Grant.ID))
		w.expect(asAlice, "x", "x A 192.0.2.1")
		w.refused(w.edit(app, Add, "x TXT z"), Unauthenticated, "revoked")
		if events := w.history(asAlice); events[0].Change != events[1].Change {
			t.Errorf("two changes: %+v", events[:2])
		}
	})
}

func TestRevokingWithRecordsReachesTheProvider(t *testing.T) {
	inHostedWorld(t, func(h *hostedWorld) {
		h.must(h.edit(h.app, Add, "new.app A 192.0.2.7"))
		h.must(h.edit(h.app, Add, "in.app A 192.0.2.7"))
		h.must(h.RevokeWithRecords(h.ctx, asAlice, h.app.Grant.ID))
		h.holds(atFirst...)
		h.expect(asAlice, "in.app", "")
		h.refused(h.edit(h.app, Add, "app TXT z"), Unauthenticated, "revoked")
	})
}
