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
		return trace(view, zonetest.Name(t, "dns.example.com"), zone.TypeA)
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
