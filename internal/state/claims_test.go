package state

import (
	"slices"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
)

func homeClaim(id string) *access.Claim {
	return &access.Claim{ID: id, Name: apex.Child("home"), Owner: access.User(id), Created: epoch}
}

func homeGrant(claim string) Change {
	g := grant("g", 1)
	g[0].Name, g[0].Claim = apex.Child("home"), claim
	return Change{Grants: g}
}

func claimedEdit(t *testing.T, claim, add string) Change {
	zones := edit(t, "", add)
	zones[0].Claims = []string{claim}
	return Change{Zones: zones}
}

func TestOfTwoRivalsForANameTheLaterIsLost(t *testing.T) {
	claim, release := Change{Claim: homeClaim("carol")}, Change{Release: homeClaim("carol")}
	again := Change{Claim: homeClaim("dave")}
	for name, changes := range map[string][]Change{
		"claim after claim":            {claim, again},
		"claim after a record":         {{Zones: edit(t, "", "a."+home)}, claim},
		"claim after a grant":          {homeGrant(""), claim},
		"owner's record after claim":   {claim, {Zones: edit(t, "", home)}},
		"owner's grant after claim":    {claim, homeGrant("")},
		"record after release":         {claim, release, claimedEdit(t, "carol", home)},
		"record after the next claim":  {claim, release, again, claimedEdit(t, "carol", home)},
		"grant after release":          {claim, release, homeGrant("carol")},
		"release after the next claim": {claim, release, again, release},
	} {
		last := stamp(changes[len(changes)-1])
		s := apply(t, Empty(), changes[:len(changes)-1]...)
		next := s.Replay(last)
		if !next.Lost(last) || !strings.Contains(events(next)[0].Lost, "had been") {
			t.Errorf("%s: the last event is %+v", name, events(next)[0])
		}
		if home := apex.Child("home"); next.ClaimID(apex, home) != s.ClaimID(apex, home) {
			t.Errorf("%s: the name changed hands", name)
		}
	}
}

func TestAReleaseTakesAllThatItsClaimHolds(t *testing.T) {
	s := apply(t, Empty(), Change{Zones: edit(t, "", other)}, Change{Claim: homeClaim("carol")},
		homeGrant("carol"), claimedEdit(t, "carol", home+"\nb."+home))
	s = restore(t, s)
	release := Change{Release: homeClaim("carol")}
	next := apply(t, s, release)

	wantRecords(t, next, other)
	if next.Grant("g") != nil || !next.IsFree(apex.Child("home"), epoch) || next.Serial(apex) != s.Serial(apex)+1 {
		t.Errorf("grant %v, serial %d after %d", next.Grant("g"), next.Serial(apex), s.Serial(apex))
	}
	if e := events(next); !slices.Equal([]EventKind{e[2].Kind, e[1].Kind, e[0].Kind}, []EventKind{Revoked, Edited, Released}) {
		t.Errorf("the last events are %+v, %+v and %+v", e[2], e[1], e[0])
	}
	effects := s.Effects(stamp(release))
	has := func(kind EventKind, removed int) bool {
		return slices.ContainsFunc(effects, func(e Effect) bool { return e.Kind == kind && e.RemovedCount == removed })
	}
	if !has(Revoked, 0) || !has(Edited, 2) {
		t.Errorf("the effects are %+v", effects)
	}
}
