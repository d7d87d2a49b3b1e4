package authority

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

var (
	testSolver = AsSolver("test")
	testDigest = strings.Repeat("d", 43)
)

// withIPZone puts the IP zone inside Alice's, at ip.example.com.
func withIPZone(policy zone.IPPolicy) setting {
	policy.Lifetime = time.Hour
	return func(l *zone.Layout, _ *Options) {
		l.Zones = append(l.Zones, zone.Spec{Apex: l.Zones[0].Apex.Child("ip"), IP: &policy})
	}
}

func (w *world) ask(address string) error {
	_, err := w.TemporaryName(w.ctx, netip.MustParseAddr(address))
	return err
}

// resolves compares the answer with a value, or with the name of the code if it is empty.
func (w *world) resolves(host string, t zone.Type, want string) {
	w.t.Helper()
	var r zone.Result
	w.View().Lookup(&r, w.name(host), t)
	got := dns.RcodeToString[r.Rcode]
	if len(r.Answer) > 0 {
		got = r.Answer[0].Records[0].Value()
	}
	if got != want {
		w.t.Errorf("%s %s: got %s, want %s", host, t, got, want)
	}
}

func TestTemporaryNameLivesFromItsLastRequest(t *testing.T) {
	inWorld(t, func(w *world) {
		w.resolves("192-0-2-7.ip", zone.TypeA, "NXDOMAIN")
		w.must(w.ask("::ffff:192.0.2.7"))
		w.resolves("192-0-2-7.ip", zone.TypeA, "192.0.2.7")
		w.resolves("192-0-2-7.ip", zone.TypeAAAA, "NOERROR")
		w.resolves("login.192-0-2-7.ip", zone.TypeA, "NXDOMAIN")
		first := w.store.State()

		time.Sleep(5 * time.Second)
		if w.must(w.ask("192.0.2.7")); w.store.State() != first {
			t.Error("a renewal that gains 5 seconds was written")
		}
		w.skip(50 * time.Minute)
		w.must(w.ask("192.0.2.7"))
		if events := slices.Collect(w.store.State().History(w.name("ip"))); len(events) != 1 || w.store.State().Serial(w.name("ip")) != first.Serial(w.name("ip")) {
			t.Errorf("a renewal moved the serial, or left one of %d events", len(events))
		}
		w.skip(time.Hour)
		w.resolves("192-0-2-7.ip", zone.TypeA, "192.0.2.7")
		time.Sleep(renewalSlack)
		w.resolves("192-0-2-7.ip", zone.TypeA, "NXDOMAIN")
		w.refused(w.CheckHost(w.ctx, w.name("192-0-2-7.ip"), true), Forbidden, "no live temporary name")
		w.must(w.ask("192.0.2.7"))
		w.resolves("192-0-2-7.ip", zone.TypeA, "192.0.2.7")
	}, withIPZone(zone.IPPolicy{}))
}

func TestDenyingANetworkEndsItsNames(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.ask("192.0.2.7"))
		w = w.reload(withIPZone(zone.IPPolicy{Deny: []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}}))
		w.resolves("192-0-2-7.ip", zone.TypeA, "NXDOMAIN")
		w.refused(w.ask("::ffff:192.0.2.7"), Forbidden, "192.0.2.7")
		w.refused(w.CheckHost(w.ctx, w.name("192-0-2-7.ip"), true), Forbidden, "no live temporary name")
	}, withIPZone(zone.IPPolicy{}))
}

func TestTemporaryNamesAreLimited(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.edit(testSolver, Add, "_acme-challenge.ip TXT a"))
		for range 10 {
			w.must(w.ask("2001:db8::1"))
		}
		w.refused(w.ask("2001:db8::2"), RateLimited, "temporary_name_rate")
		w.must(w.ask("2001:db8:5::"))
		w.resolves("2001-db8-5-0-0-0-0-0.ip", zone.TypeAAAA, "2001:db8:5::")
		w.refused(w.ask("192.0.2.7"), RateLimited, "temporary_names is 2")
		w.skip(40 * time.Minute)
		w.must(w.ask("2001:db8::1"))
		w.skip(40 * time.Minute)
		w.must(w.sweep(w.ctx))
		w.must(w.ask("192.0.2.7"))
	}, withIPZone(zone.IPPolicy{}), func(_ *zone.Layout, o *Options) { o.Limits.TemporaryNames = 2 })
}

func TestEveryAddressHasOneSpelling(t *testing.T) {
	inWorld(t, func(w *world) {
		w.resolves("192-0-2-44.ip", zone.TypeA, "192.0.2.44")
		w.resolves("node-7.192-0-2-44.ip", zone.TypeA, "192.0.2.44")
		w.resolves("192-0-2-44.ip", zone.TypeAAAA, "NOERROR")
		w.resolves("2001-DB8-5-0-0-0-0-ffff.ip", zone.TypeAAAA, "2001:db8:5::ffff")
		for _, label := range strings.Fields(`192-0-2-256 192-0-02-44 192-0-2 192-0--44 7-192-0-2-44 192-0-2-a 10-0-0-1
			0-0-0-0-0-ffff-a00-1 2001-0db8-0-0-0-0-0-1 2001-db8--1 2001-db8-0-0-0-0-0-10000 192-0-2-44.x`) {
			w.resolves(label+".ip", zone.TypeA, "NXDOMAIN")
		}
		w.must(w.edit(testSolver, Add, "_acme-challenge.192-0-2-44.ip TXT a"))
		w.resolves("_acme-challenge.192-0-2-44.ip", zone.TypeTXT, "a")

		view, name, result := w.View(), w.name("192-0-2-44.ip"), new(zone.Result)
		if n := testing.AllocsPerRun(100, func() { view.Lookup(result, name, zone.TypeA) }); n != 0 {
			t.Errorf("a look-up allocates %v times", n)
		}
		w.refused(w.CheckHost(w.ctx, name, false), Forbidden, "allow_wildcards")
		w.must(w.CheckHost(w.ctx, name, true))
		w.must(w.ask("192.0.2.44"))
		w.must(w.CheckHost(w.ctx, name, false))
	}, withIPZone(zone.IPPolicy{EveryAddress: true, Deny: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}}))
}

func TestOnlyTheSolverWritesInTheIPZone(t *testing.T) {
	inWorld(t, func(w *world) {
		for _, c := range []Caller{w.caller("@", access.ScopeRecords), AsUser("alice"), operator} {
			w.refused(w.edit(c, Add, "_acme-challenge.ip TXT a"), Forbidden, "IP zone")
			w.refused(w.edit(c, Add, "192-0-2-7.ip A 192.0.2.8"), Forbidden, "IP zone")
		}
		_, _, err := w.Issue(w.ctx, operator, TokenRequest{Name: w.name("x.ip"), Scopes: []access.Scope{access.ScopeACME}})
		w.refused(err, Forbidden, "IP zone")
		w.refused(w.edit(testSolver, Add, "192-0-2-7.ip A 192.0.2.8"), Forbidden, "IP zone")
		w.must(w.edit(testSolver, Add, "_acme-challenge.ip TXT a"))
		w.must(w.edit(testSolver, DeleteSet, "_acme-challenge.ip TXT a"))
		w.resolves("_acme-challenge.ip", zone.TypeTXT, "NXDOMAIN")
	}, withIPZone(zone.IPPolicy{}))
}

func TestSolverChallengesExpireWhereverTheyAre(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.edit(testSolver, Add, "_acme-challenge.dns TXT a\ndelegated TXT "+testDigest+"\nnote TXT hello"))
		w.must(w.edit(operator, Add, "_acme-challenge.kept TXT a"))
		w.expect(operator, "delegated", "delegated 10 TXT "+testDigest)
		w.skip(ChallengeLifetime)
		w.expect(operator, "@", "note TXT hello\n_acme-challenge.kept 10 TXT a")
	})
}

func TestOnlyPublishingAChallengeWaitsForOtherNodes(t *testing.T) {
	inWorld(t, func(w *world) {
		c := w.caller("app", access.ScopeRecords)
		waits := func(action Action, text string) bool {
			start := time.Now()
			w.must(w.edit(c, action, text))
			return time.Since(start) >= spreadTime
		}
		if !waits(Add, "_acme-challenge.app TXT a") || waits(Delete, "_acme-challenge.app TXT a") || waits(Add, "app TXT a") {
			t.Error("the wrong writes waited")
		}
	})
}

func TestOnDemandNeedsHostRecords(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.edit(operator, Add, `
			own AAAA 2001:db8::1
			text TXT a
			s._domainkey CNAME mail.example.net.
			*.wild A 192.0.2.1
			text.wild TXT a
			glue.cut A 192.0.2.1
			cut NS glue.cut
			x.moved A 192.0.2.1
			moved DNAME example.net.`))
		w.must(w.edit(testSolver, Add, "_acme-challenge.api.wild TXT a"))
		for want, hosts := range map[[2]bool]string{
			{true, true}:   "own dns ns1 fixed.app",
			{false, true}:  "a.wild a.b.wild api.wild",
			{false, false}: "@ text missing app s._domainkey *.wild text.wild x.text.wild cut glue.cut x.moved example.net.",
		} {
			for host := range strings.FieldsSeq(hosts) {
				if got := [2]bool{w.CheckHost(w.ctx, w.name(host), false) == nil, w.CheckHost(w.ctx, w.name(host), true) == nil}; got != want {
					t.Errorf("%s: allowed without and with wildcards: got %v, want %v", host, got, want)
				}
			}
		}
	})
}
