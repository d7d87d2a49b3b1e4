package zone_test

import (
	"slices"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

func TestShortLivedRecordsHideNoWildcardAndEndOnTime(t *testing.T) {
	view := zonetest.View(t, zonetest.Zone{
		Stored: "*.app A 192.0.2.1\n*.cdn CNAME example.org.\n_acme-challenge.both TXT kept",
		ShortLived: `_acme-challenge.api.app TXT token
			_acme-challenge.api.cdn TXT token
			_acme-challenge.new TXT token
			_acme-challenge.both TXT token`,
	})
	always := []lookupCase{
		{ask: "api.app A", answer: "api.app A 192.0.2.1"},
		{ask: "x.api.app A", answer: "x.api.app A 192.0.2.1"},
		{ask: "api.cdn A", answer: "api.cdn CNAME example.org."},
	}
	check(t, view, always...)
	check(t, view,
		lookupCase{ask: "_acme-challenge.api.app TXT", answer: `_acme-challenge.api.app TXT "token"`},
		lookupCase{ask: "_acme-challenge.api.cdn TXT", answer: `_acme-challenge.api.cdn TXT "token"`},
		lookupCase{ask: "_acme-challenge.both TXT", answer: `_acme-challenge.both TXT "kept", _acme-challenge.both TXT "token"`},
		noData("new A"), noData("_acme-challenge.new A"), noName("x.new A"),
	)
	view.Now = zonetest.Expiry
	check(t, view, always...)
	check(t, view,
		lookupCase{ask: "_acme-challenge.api.cdn TXT", answer: "_acme-challenge.api.cdn CNAME example.org."},
		lookupCase{ask: "_acme-challenge.both TXT", answer: `_acme-challenge.both TXT "kept"`},
		noData("_acme-challenge.api.app TXT"), noName("new A"), noName("_acme-challenge.new TXT"),
	)
}

// Certificate clients ask for the CNAME first, and would publish at its target.
func TestLiveChallengeIsNotAnAliasThroughAWildcard(t *testing.T) {
	view := zonetest.View(t, zonetest.Zone{Stored: "*.cdn CNAME example.org.", ShortLived: "_acme-challenge.api.cdn TXT token"})
	check(t, view,
		noData("_acme-challenge.api.cdn CNAME"), noData("_acme-challenge.api.cdn A"),
		lookupCase{ask: "_acme-challenge.api.cdn ANY", answer: `_acme-challenge.api.cdn TXT "token"`})
}

// overlaid has stored records that a later config has put fixed ones over.
var overlaid = zonetest.Zone{
	Fixed: "a A 192.0.2.1\nb CNAME a\nc TXT fixed",
	Stored: `a A 192.0.2.9
		a TXT stored
		b TXT stored
		c CNAME a
		d A 192.0.2.4`,
	ShortLived: "_acme-challenge.d TXT token",
	Serial:     9,
}

func TestFixedRecordsWinOverStoredOnes(t *testing.T) {
	z := overlaid
	z.Serial = 0
	check(t, zonetest.View(t, z),
		lookupCase{ask: "a A", answer: "a A 192.0.2.1"},
		lookupCase{ask: "b TXT", answer: `b CNAME a, a TXT "stored"`},
		lookupCase{ask: "c ANY", answer: `c TXT "fixed"`},
		noData("c A"), noData("c CNAME"),
	)
}

func TestViewListsWhatItServes(t *testing.T) {
	view := zonetest.View(t, overlaid)
	view.Now = zonetest.Expiry
	z := view.Zone(origin)
	var all []zone.Record
	for records := range view.Within(z, origin) {
		if at := view.At(z, records[0].Name); !slices.Equal(at, records) {
			t.Errorf("At gives %v, but Within %v", at, records)
		}
		all = append(all, records...)
	}
	slices.SortFunc(all, zone.Record.Compare)
	const want = `@ 3600 NS ns1, @ 3600 SOA ns1 hostmaster 9 3600 600 1209600 30, ` +
		`a A 192.0.2.1, a TXT "stored", b CNAME a, c TXT "fixed", d A 192.0.2.4, ns1 3600 A 192.0.2.53`
	if got := showRecords(all); got != want {
		t.Errorf("\n got %s\nwant %s", got, want)
	}
}

func TestAppsWildcardNeverAnswersForTheService(t *testing.T) {
	check(t, zonetest.View(t, zonetest.Zone{Granted: "* A 192.0.2.66\n* TXT token"}),
		lookupCase{ask: "web A", answer: "web A 192.0.2.66"},
		noName("dns A"), noName("_acme-challenge.dns TXT"))
	check(t, zonetest.View(t, zonetest.Zone{Stored: "* A 192.0.2.1", Granted: "* A 192.0.2.66"}),
		lookupCase{ask: "dns A", answer: "dns A 192.0.2.1"})
}
