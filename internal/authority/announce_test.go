package authority

import (
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

func TestADiscoveryRecordIsSkippedInImportsAndKeptFromTokens(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.catalog.Announce("_domainconnect", "ours"))
		for _, theirs := range []string{"CNAME old.example.net.", "TXT old.example.net", "NS ns.example.net."} {
			w.noted(w.imports(operator, "@", "www A 192.0.2.7\n_domainconnect "+theirs), "discovery records", 2, 1)
			w.expect(operator, "_domainconnect", "")
		}
		w.survivesRoundTrip(operator, "@")

		app := w.caller("@", "records")
		w.refused(w.edit(app, Create, "_domainconnect TXT theirs"), Forbidden, "fixed")
		w.refused(w.edit(app, Create, "_domainconnect A 192.0.2.7"), Forbidden, "server's own names")
		w.refused(w.edit(app, Create, "_domainconnect NS ns.example.net."), Forbidden, "would hide")
	})
}

func TestNothingIsAnnouncedOnceRecordsAreServed(t *testing.T) {
	inWorld(t, func(w *world) {
		if err := w.Announce("_late", "text"); err == nil || zone.SetOf(w.catalog.Zone(w.apex).Fixed.At(w.name("_late")), zone.TypeTXT) != nil {
			w.t.Errorf("a late announcement gave %v", err)
		}
	})
}
