package authority

import (
	"errors"
	"net/netip"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

var cafeDS = "cafe DS 1 13 2 " + strings.Repeat("ab", 32)

func (w *world) glued(host, addr string) ServerChange {
	return ServerChange{Add: []zone.Nameserver{{Name: w.name(host), Addresses: []netip.Addr{netip.MustParseAddr(addr)}}}}
}

func TestAPullNeedsTheTokenAndTheProvidersOwnServers(t *testing.T) {
	inRegistry(t, func(w *world) {
		cafe := w.name("cafe")
		w.must(w.edit(asCarol, Add, cafeDS))
		w.refused(w.pullCafe(newco, "CAROL-0000"), WrongAuthInfo, "wrong")
		token := w.authInfo(asCarol, "")
		for _, provider := range []Caller{oldco, newco} {
			w.refused(w.pullCafe(provider, " "), Forbidden, "needs its AuthInfo token")
			w.refused(w.Delegate(w.ctx, provider, cafe, w.only("ns1.newco.test.")), Forbidden, "do not own")
			w.refused(w.edit(provider, Set, "cafe NS ns1.newco.test."), Forbidden, "another owner")
		}
		w.refused(w.pullCafe(AsUser("bob"), token), Forbidden, "only a provider")
		w.refused(w.Pull(w.ctx, newco, w.name("other"), token, w.only("ns1.newco.test.")), NotFound, "not delegated")
		w.refused(w.Pull(w.ctx, newco, cafe, token, w.only("ns1.thirdco.test.")), Invalid, "do not operate ns1.thirdco.test")
		w.refused(w.Pull(w.ctx, operator, cafe, token, w.only("ns1.thirdco.test.", "ns1.newco.test.")), Invalid, "one provider")
		w.refused(w.Pull(w.ctx, oldco, cafe, token, ServerChange{}), Invalid, "already")
		change := ServerChange{Add: w.only("ns1.newco.test.").Add, Remove: []zone.Name{w.name("ns1.oldco.test.")}}
		w.refused(w.Pull(w.ctx, newco, cafe, token, change), Invalid, "do not operate ns2.oldco.test")

		change.Remove = append(change.Remove, w.name("ns2.oldco.test."))
		w.must(w.Pull(w.ctx, newco, cafe, strings.ToLower(token), change))
		w.expect(asCarol, "cafe", "cafe NS ns1.newco.test.")
		var result zone.Result
		w.View().Lookup(&result, cafe, zone.TypeA)
		w.shows([]any{result.Authoritative, zone.Servers(result.Authority[0].Records)}, "[false [ns1.newco.test]]")
		w.refused(w.pullCafe(thirdco, token), WrongAuthInfo, "used")
		w.refused(errorOf(w.SetAuthInfo(w.ctx, oldco, cafe, "")), Forbidden, "current provider")
	})
}

func TestAMoveWithinOneProviderSpendsTheTokenAndKeepsTheDS(t *testing.T) {
	inRegistry(t, func(w *world) {
		w.must(w.edit(asCarol, Add, cafeDS))
		w.must(w.Pull(w.ctx, oldco, w.name("cafe"), w.authInfo(oldco, ""), w.only("ns3.oldco.test.")))
		w.expect(asCarol, "cafe", "cafe NS ns3.oldco.test.\n"+cafeDS)
		w.shows(w.seenToken(asCarol), "")
	})
}

func TestGlueAndTheDSFollowTheServers(t *testing.T) {
	inRegistry(t, func(w *world) {
		cafe := w.name("cafe")
		w.must(w.edit(asCarol, Add, cafeDS+"\nwww.cafe A 192.0.2.80"))
		own := w.glued("ns.cafe", "192.0.2.53")
		own.Replace = true
		w.must(w.Delegate(w.ctx, asAlice, cafe, own))
		w.expect(asCarol, "cafe", "cafe NS ns.cafe\nns.cafe A 192.0.2.53\nwww.cafe A 192.0.2.80")

		w.must(w.edit(asCarol, Add, cafeDS))
		w.must(w.Delegate(w.ctx, asCarol, cafe, w.glued("ns.cafe", "2001:db8::53")))
		w.must(w.Delegate(w.ctx, asCarol, cafe, w.only("ns.cafe", "ns.elsewhere.test.")))
		w.expect(asCarol, "cafe", "cafe NS ns.cafe\ncafe NS ns.elsewhere.test.\nns.cafe AAAA 2001:db8::53\nwww.cafe A 192.0.2.80\n"+cafeDS)

		w.must(w.Delegate(w.ctx, asCarol, cafe, w.only()))
		w.expect(asCarol, "cafe", "www.cafe A 192.0.2.80")
	})
}

func TestEditingNSRecordsToAnotherProviderDropsTheDS(t *testing.T) {
	inRegistry(t, func(w *world) {
		w.must(w.edit(asCarol, Add, cafeDS))
		w.must(w.edit(asCarol, Set, "cafe NS ns3.oldco.test."))
		w.expect(asCarol, "cafe", "cafe NS ns3.oldco.test.\n"+cafeDS)
		w.must(w.edit(asCarol, Set, "cafe NS ns1.newco.test."))
		w.expect(asCarol, "cafe", "cafe NS ns1.newco.test.")

		w.must(w.edit(asCarol, Set, "cafe NS ns1.thirdco.test.\n"+cafeDS))
		w.expect(asCarol, "cafe", "cafe NS ns1.thirdco.test.\n"+cafeDS)
		w.must(w.edit(asCarol, Delete, "cafe NS ns1.thirdco.test."))
		w.must(w.edit(asCarol, Add, "cafe NS ns1.oldco.test."))
		w.expect(asCarol, "cafe", "cafe NS ns1.oldco.test.")
	})
}

func TestAGrantCannotShedADSByEditingNSRecords(t *testing.T) {
	inRegistry(t, func(w *world) {
		ds := strings.Replace(cafeDS, "cafe", "wiki", 1)
		w.must(w.edit(asAlice, Add, ds))
		w.must(w.edit(asAlice, Add, "wiki NS ns1.oldco.test."))
		w.must(w.edit(w.caller("wiki", "records"), Set, "wiki NS ns1.newco.test."))
		w.expect(asAlice, "wiki", "wiki NS ns1.newco.test.\n"+ds)
	})
}

func TestDelegateRefusesWhatWouldNotWork(t *testing.T) {
	inRegistry(t, func(w *world) {
		w.must(w.edit(asAlice, Add, "blog CNAME example.net."))
		plain := w.only("ns1.newco.test.")
		for _, c := range []struct {
			host   string
			change ServerChange
			kind   Kind
			words  string
		}{
			{"example.net.", plain, NotFound, "none of the zones"},
			{"sub.cafe", plain, NotFound, "lies below cafe.example.com"},
			{"@", plain, Invalid, "is a zone"},
			{"*.wiki", plain, Invalid, "wildcard"},
			{"app", plain, Forbidden, "would hide"},
			{"blog", plain, Conflict, "CNAME"},
			{"wiki", w.only("ns.wiki"), Invalid, "give its addresses"},
			{"wiki", w.only("localhost."), Invalid, "full name"},
			{"wiki", w.only("192.0.2.1."), Invalid, "full name"},
			{"wiki", w.glued("ns.wiki", "0.0.0.0"), Invalid, "cannot be an address"},
			{"wiki", w.glued("www", "192.0.2.1"), Invalid, "without addresses"},
			{"cafe", ServerChange{Remove: []zone.Name{w.name("ns1.newco.test.")}}, Invalid, "not a name server of"},
		} {
			w.refused(w.Delegate(w.ctx, asAlice, w.name(c.host), c.change), c.kind, c.words)
		}
	})
	inHostedWorld(t, func(h *hostedWorld) {
		h.refused(h.Delegate(h.ctx, asAlice, h.name("wiki"), h.only("ns1.newco.test.")), Invalid, "hosted by a DNS provider")
	})
}

func TestEachCallerListsItsOwnDelegations(t *testing.T) {
	inRegistry(t, func(w *world) {
		w.must(w.edit(asAlice, Add, "wiki NS ns1.newco.test.\nwiki NS ns1.thirdco.test.\nblog A 192.0.2.1"))
		w.authInfo(asCarol, "thirdco")
		const cafe, wiki = "cafe carol oldco;", "wiki alice ;"
		for c, want := range map[Caller]string{asAlice: cafe + wiki, operator: cafe + wiki, asCarol: cafe, oldco: cafe, thirdco: cafe, newco: "", {}: ""} {
			list, err := w.Delegations(w.ctx, c)
			w.must(err)
			var got strings.Builder
			for _, d := range list {
				got.WriteString(d.Name.Label() + " " + string(d.Owner) + " " + string(d.Provider) + ";")
			}
			w.shows(got.String(), want)
		}
		d, err := w.DelegationOf(w.ctx, newco, w.name("cafe"))
		w.shows([]any{len(d.Servers), d.Owner == "", err}, "[2 true <nil>]")
		w.refused(errorOf(w.DelegationOf(w.ctx, AsUser("bob"), w.name("cafe"))), Forbidden, "neither own")

		for host, want := range map[string]Usage{
			"cafe": NameDelegated, "a.cafe": NameInUse, "blog": NameInUse, "shop": NameInUse, "app": NameInUse,
			"@": NameInUse, "vacant": NameFree, "example.net.": NameNotServed,
		} {
			if got, err := w.Usages(w.ctx, []zone.Name{w.name(host)}); err != nil || got[0] != want {
				t.Errorf("%s: got %v, %v; want %v", host, got, err, want)
			}
		}
	})
}

func TestOfTwoNodesThatPullAtOnceOneWins(t *testing.T) {
	inRegistry(t, func(w *world) {
		other, token := w.reload(opened, withProviders(t)), w.authInfo(asCarol, "")
		rival := make(chan error)
		go func() { rival <- other.pullCafe(thirdco, token) }()
		mine, theirs := w.pullCafe(newco, token), <-rival
		w.refused(errors.Join(mine, theirs), WrongAuthInfo, "used")
		w.shows((mine == nil) != (theirs == nil), "true")
		want := map[bool]string{true: "cafe NS ns1.newco.test.", false: "cafe NS ns1.thirdco.test."}[mine == nil]
		w.expect(asCarol, "cafe", want)
		other.expect(asCarol, "cafe", want)
	})
}

// Where a lock fails to exclude, two changes are planned on one state.
func TestAChangePlannedBesideARivalIsLost(t *testing.T) {
	inRegistry(t, func(w *world) {
		cafe, token, m := w.name("cafe"), w.authInfo(asCarol, ""), w.moment()
		planned := func(c *state.Change, err error) *state.Change {
			w.must(err)
			return c
		}
		// These two only add records, so no removal shows that they contradict.
		third := ServerChange{Add: w.only("ns3.oldco.test.").Add}
		grow := planned(m.pull(oldco, cafe, token, third))
		at, err := m.cut(cafe)
		w.must(err)
		byOwner := planned(at.move(asCarol, append(at.servers, w.name("ns3.oldco.test.")), third.Add, ""))
		pull := planned(m.pull(newco, cafe, token, w.only("ns1.newco.test.")))
		next := *m.state.AuthInfo(cafe)
		next.ID = "next"
		replace := &state.Change{AuthInfo: &next}
		unset := &state.Change{Unset: []state.AuthInfoID{{Name: cafe, ID: m.state.AuthInfo(cafe).ID}}}
		for i, pair := range [][2]*state.Change{{pull, grow}, {grow, pull}, {pull, byOwner}, {replace, pull}, {unset, pull}, {pull, replace}} {
			first, second := *pair[0], *pair[1]
			first.ID, second.ID = "first", "second"
			if s := m.state.Replay(&first).Replay(&second); s.Lost(&first) || !s.Lost(&second) {
				t.Errorf("pair %d: the second change alone must be lost", i)
			}
		}
	})
}
