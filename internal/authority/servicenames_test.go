package authority

import (
	"slices"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

func TestChangeBehindAServiceNamesAliasIsNoticed(t *testing.T) {
	way := func(stored string) []string {
		view := zonetest.View(t, zonetest.Zone{Fixed: "dns ALIAS a.web", Stored: stored})
		return trace(view, zone.Question{Name: zonetest.Name(t, "dns.example.com"), Type: zone.TypeA}, new(zone.Result)).data
	}
	for before, after := range map[string]string{
		"a.web A 192.0.2.1":          "a.web A 192.0.2.2",
		"*.web ALIAS a.example.net.": "*.web ALIAS b.example.net.",
		"web NS a.example.net.":      "web NS b.example.net.",
	} {
		if slices.Equal(way(before), way(after)) {
			t.Errorf("the change from %q to %q goes unnoticed", before, after)
		}
		if !slices.Equal(way(before), way(before+"\nother A 192.0.2.3")) {
			t.Errorf("beside %q, an unrelated record counts as a change", before)
		}
	}
}

func TestTheTargetOfAServiceNameCannotBeClaimed(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.edit(operator, Add, "_acme-challenge.ns1 CNAME a.proofs\n* A 192.0.2.5"))
		for _, host := range []string{"box", "proofs"} {
			w.refused(w.claim(asCarol, host), Conflict, "is taken")
		}
		w.must(w.claim(asCarol, "other"))
	}, opened)
}

func TestNoGrantSteersAServiceNameThroughItsTarget(t *testing.T) {
	inWorld(t, func(w *world) {
		app := w.given(asAlice, "box", "")
		for _, line := range []string{`box CAA 0 issue ";"`, "box HTTPS 1 elsewhere.example.net."} {
			w.refused(w.edit(app, Add, line), Forbidden, "own names")
		}
		w.must(w.edit(app, Add, "box TXT harmless"))
	})
}

func TestNoWildcardIsLaidUnderAServiceNamesChallenge(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.edit(operator, Add, "_acme-challenge.ns1 CNAME _acme-challenge.proofs"))
		w.must(w.edit(AsSolver("test"), Add, "_acme-challenge.proofs TXT underway"))
		w.refused(w.edit(w.given(asAlice, "proofs", ""), Add, "*.proofs CNAME elsewhere.example.net."), Forbidden, "own names")
	})
}
