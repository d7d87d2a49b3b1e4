package state

import (
	"slices"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

func TestEffectsAreWhatOthersWouldNotice(t *testing.T) {
	apex, name := zonetest.Name(t, "example.com"), zonetest.Name(t, "bob.example.com")
	claim := &access.Claim{ID: "c", Name: name, Owner: "bob"}
	grant := func(version int, pending bool) []*access.Grant {
		return []*access.Grant{{ID: "g", Version: version, Domain: apex, Name: name, Claim: claim.ID, Pending: pending}}
	}
	records := zone.Records(zonetest.Records(t, apex, "bob A 192.0.2.1"))
	s := new(State)
	for _, step := range []struct {
		what   string
		change Change
		want   []EventKind
	}{
		{"approving a new name", Change{Claim: claim, Grants: grant(1, true)}, []EventKind{Claimed}},
		{"swapping the code", Change{Grants: grant(2, false)}, []EventKind{Granted}},
		{"refreshing", Change{Grants: grant(3, false)}, nil},
		{"adding", Change{Zones: []ZoneChange{{Apex: apex, Add: records, Claims: []string{claim.ID}}}}, []EventKind{Edited}},
		{"renewing", Change{Zones: []ZoneChange{{Apex: apex, Remove: records, Add: records, Claims: []string{claim.ID}}}}, nil},
		{"releasing", Change{Release: claim}, []EventKind{Released, Revoked, Edited}},
	} {
		var got []EventKind
		for _, effect := range s.Effects(&step.change) {
			got = append(got, effect.Kind)
		}
		if !slices.Equal(got, step.want) {
			t.Errorf("%s: got %v, want %v", step.what, got, step.want)
		}
		var err error
		if s, err = s.Apply(&step.change); err != nil {
			t.Fatalf("%s: %v", step.what, err)
		}
	}
}
