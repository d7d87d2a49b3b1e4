package authority

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

var (
	asAlice, asCarol, asDave = AsUser("alice"), AsUser("carol"), AsUser("dave")
	allRecords               = []access.Scope{access.ScopeRecords}
)

func opened(layout *zone.Layout, _ *Options) {
	layout.Zones[0].Open = &zone.OpenPolicy{Quota: 2, Reserved: []string{"shop"}}
}

func (w *world) claim(c Caller, host string) error {
	return errorOf(w.Claim(w.ctx, c.user, w.name(host)))
}

// given returns the holder of a new grant from c.
func (w *world) given(c Caller, host, label string) Caller {
	w.t.Helper()
	_, token, err := w.Issue(w.ctx, c, TokenRequest{Name: w.name(host), Scopes: allRecords, Label: label})
	w.must(err)
	holder, err := w.Authenticate(w.ctx, token)
	w.must(err)
	return holder
}

func (w *world) shows(got any, want string) {
	w.t.Helper()
	if text := fmt.Sprint(got); text != want {
		w.t.Errorf("got  %s\nwant %s", text, want)
	}
}

func TestOnlyAFreeUnreservedLabelCanBeClaimed(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.edit(asAlice, Add, "a.used TXT x"))
		w.token("a.granted", access.ScopeHosts)
		w.must(w.claim(asDave, "his"))
		for _, host := range []string{"used", "granted", "his", "app", "team"} {
			w.refused(w.claim(asCarol, host), Conflict, "is taken")
		}
		for _, host := range []string{"WWW", "mail", "ns1", "ns27", "dns", "shop"} {
			w.refused(w.claim(asCarol, host), Forbidden, "is reserved")
		}
		for _, host := range []string{"@", "a.b", "*", "_dmarc", "a_b", "-a", "xn--a", `a\.b`} {
			w.refused(w.claim(asCarol, host), Invalid, "cannot be claimed")
		}
		for _, host := range []string{"x.bob.team", "example.net.", "."} {
			w.refused(w.claim(asCarol, host), Forbidden, "no zone that is open")
		}
		w.refused(w.claim(asAlice, "mine"), Conflict, "you own")
		for _, host := range []string{"Bücher", "42", "42"} {
			w.must(w.claim(asCarol, host))
		}
		w.refused(w.claim(asCarol, "third"), Forbidden, "quota")
		w.shows(w.Domains("carol"), "[42.example.com xn--bcher-kva.example.com]")
		w.shows(w.OpenZones(), "[example.com]")
		for c, want := range map[Caller]int{asCarol: 2, asDave: 1, asAlice: 3, operator: 3, AsUser("bob"): 0, {}: 0} {
			if claims, err := w.Claims(w.ctx, c); err != nil || len(claims) != want {
				t.Errorf("%+v sees %d claims (%v), want %d", c, len(claims), err, want)
			}
		}
	}, opened)
}

func TestAClaimKeepsOthersOutAndOutlastsOpen(t *testing.T) {
	inWorld(t, func(w *world) {
		wide := w.given(asAlice, "@", "")
		w.must(w.claim(asCarol, "c"))
		w = w.reload()
		app := w.given(asCarol, "a.c", "")
		w.shows([]string{app.Grant.Domain.String(), app.Grant.Host()}, "[example.com a.c]")
		w.must(w.edit(app, Add, "a.c A 192.0.2.1"))
		for _, c := range []Caller{wide, asAlice, asDave} {
			w.refused(w.edit(c, Delete, "a.c A 192.0.2.1"), Forbidden, "another owner")
			w.expect(c, "c", "")
		}
		w.refused(w.edit(asCarol, Add, "other A 192.0.2.1"), Forbidden, "another owner")
		w.refused(errorOf(w.Preview(w.ctx, "alice", w.name("c"), allRecords)), Forbidden, "do not own")
		w.refused(w.claim(asCarol, "more"), Forbidden, "open")
		w.must(w.Release(w.ctx, asCarol, w.name("c")))
	}, opened)
}

func TestNoDNAMEHidesAClaim(t *testing.T) {
	inWorld(t, func(w *world) {
		bob, dname := AsUser("bob"), "bob.team DNAME example.net."
		w.must(w.edit(bob, Add, dname))
		w.refused(w.claim(asCarol, "c.bob.team"), Conflict, "taken")
		w.must(w.edit(bob, Delete, dname))
		w.must(w.claim(asCarol, "c.bob.team"))
		w.refused(w.edit(bob, Add, dname), Forbidden, "claimed")
	}, func(layout *zone.Layout, _ *Options) { layout.Zones[1].Open = &zone.OpenPolicy{Quota: 1} })
}

func TestReleasingEndsGrantsAndRecords(t *testing.T) {
	inWorld(t, func(w *world) {
		for _, c := range []Caller{asCarol, asAlice, operator} {
			w.must(w.claim(asCarol, "c"))
			app := w.given(asCarol, "c", "")
			w.must(w.edit(app, Add, "c A 192.0.2.1\nx.c TXT y"))
			for _, stranger := range []Caller{asDave, app, {}} {
				w.refused(w.Release(w.ctx, stranger, w.name("c")), NotFound, "no claim")
			}
			w.refused(w.Release(w.ctx, c, w.name("x.c")), NotFound, "no claim")
			w.must(w.Release(w.ctx, c, w.name("c")))
			w.expect(operator, "c", "")
			w.refused(w.edit(app, Add, "c A 192.0.2.1"), Unauthenticated, "revoked")
		}
	}, opened)
}

func TestConsentClaimsOnlyWhenItIsApproved(t *testing.T) {
	inWorld(t, func(w *world) {
		approval := Approval{User: "carol", Name: w.name("blog.c"), Client: "https://app.example.org", Claim: true}
		w.refused(errorOf(w.Approve(w.ctx, approval)), Invalid, "scope")
		claimed, _, err := w.PreviewClaim(w.ctx, "carol", approval.Name, allRecords)
		w.must(err)
		w.shows([]any{claimed, w.Domains("carol")}, "[c.example.com []]")

		approval.Scopes = allRecords
		for range 2 { // The second time, the name is hers.
			code, err := w.Approve(w.ctx, approval)
			w.must(err)
			tokens, err := w.SwapCode(w.ctx, CodeSwap{Code: code, Client: approval.Client})
			w.must(err)
			w.must(w.edit(Caller{Grant: w.refresh(tokens).Grant}, Add, "blog.c A 192.0.2.1"))
		}
		w.shows(w.Domains("carol"), "[c.example.com]")
		approval.User = "dave"
		w.refused(errorOf(w.Approve(w.ctx, approval)), Conflict, "taken")
	}, opened)
}

func TestAClaimantIsBoundedLikeAnApp(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.claim(asCarol, "c"))
		w.must(w.edit(operator, Add, "_acme-challenge.ns1 CNAME c"))
		w.refused(w.edit(asCarol, Add, "c TXT proof"), Forbidden, "server's own names")
		w.must(w.edit(operator, Delete, "_acme-challenge.ns1 CNAME c"))
		w.must(w.edit(asCarol, Add, "a.c TXT 1\na.c TXT 2"))
		one, two := w.given(asCarol, "b.c", ""), w.given(asCarol, "b.c", "")
		w.refused(errorOf(w.Preview(w.ctx, "carol", w.name("c"), allRecords)), Forbidden, "grants_per_user")
		for _, c := range []Caller{asCarol, one} {
			w.refused(w.edit(c, Add, "b.c TXT 3"), Invalid, "records_per_grant")
		}
		for _, pair := range [][2]Caller{{asCarol, asCarol}, {one, two}} {
			time.Sleep(time.Minute)
			for range 10 {
				w.must(w.edit(pair[0], Delete, "b.c TXT 3"))
			}
			w.refused(w.edit(pair[1], Delete, "b.c TXT 3"), RateLimited, "write_rate")
		}

		// Her records do not count against an app of the zone's owner.
		code, err := w.Approve(w.ctx, Approval{User: "alice", Name: w.apex, Scopes: allRecords, Client: "app"})
		w.must(err)
		tokens, err := w.SwapCode(w.ctx, CodeSwap{Code: code, Client: "app"})
		w.must(err)
		w.must(w.edit(Caller{Grant: tokens.Grant}, Add, "x TXT 1\nx TXT 2"))
	}, opened, func(_ *zone.Layout, o *Options) {
		o.Limits.RecordsPerGrant, o.Limits.GrantsPerUser = 2, 2
		o.Limits.WriteRate = access.Rate{Events: 10, Per: time.Minute, Burst: 10}
	})
}

func TestRefreshesUnderAClaimShareItsWriteRate(t *testing.T) {
	inWorld(t, func(w *world) {
		var apps [2]Tokens
		for i := range apps {
			code, err := w.Approve(w.ctx, Approval{User: "carol", Name: w.name("c"), Scopes: allRecords, Client: "app", Claim: true})
			w.must(err)
			apps[i], err = w.SwapCode(w.ctx, CodeSwap{Code: code, Client: "app"})
			w.must(err)
		}
		w.refresh(w.refresh(apps[0]))
		w.refused(errorOf(w.Refresh(w.ctx, apps[1].Refresh, "")), RateLimited, "write_rate")
	}, opened, func(_ *zone.Layout, o *Options) {
		o.Limits.WriteRate = access.Rate{Events: 2, Per: time.Hour, Burst: 2}
	})
}

func TestClaimsInAHostedZoneGoByTheProvidersRecords(t *testing.T) {
	inHostedWorld(t, func(h *hostedWorld) {
		h.must(h.edit(asAlice, Add, "theirs A 192.0.2.5"))
		h.provider.Put(providerAddress("direct"))
		before := h.provider.Lines()
		w := h.reload(h.hosting, opened)
		w.refused(w.claim(asCarol, "direct"), Conflict, "taken")
		_, _, err := w.PreviewClaim(w.ctx, "carol", w.name("direct"), allRecords)
		w.refused(err, Conflict, "taken")
		w.must(w.claim(asCarol, "c"))
		w.must(w.edit(asCarol, Add, "c A 192.0.2.9"))
		if !slices.Contains(h.provider.Lines(), "c 300 A 192.0.2.9") {
			t.Errorf("the provider holds %q", h.provider.Lines())
		}
		w.must(w.Release(w.ctx, asAlice, w.name("c")))
		h.holds(before...)
		w.must(w.claim(asDave, "c"))
	})
}
