package dnssec

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

type oneKey struct{ key *zone.Key }

func (k oneKey) Key(zone.Name) *zone.Key { return k.key }

func newKey(t *testing.T) *zone.Key {
	t.Helper()
	key, err := zone.NewKey(zonetest.Name(t, "example.com"))
	if err != nil {
		t.Fatal(err)
	}
	return key
}

func signedView(t *testing.T, key *zone.Key, records string) *zone.View {
	t.Helper()
	view := zonetest.View(t, zonetest.Zone{Stored: records})
	view.Zones()[0].Signed, view.Keys = true, oneKey{key}
	return &view
}

func ask(t *testing.T, d *Desk, view *zone.View, host string) (*zone.Result, error) {
	t.Helper()
	r := new(zone.Result)
	view.Lookup(r, zonetest.Name(t, host+".example.com"), zone.TypeA)
	return r, d.Sign(view, r, Query{Type: zone.TypeA, DO: true})
}

func parseSet(t *testing.T, set zone.Set) (all []dns.RR) {
	t.Helper()
	for _, r := range set.Records {
		r.Name, r.TTL = set.Name, set.TTL
		rr, err := dns.NewRR(r.String())
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, rr)
	}
	return all
}

// wantValid has miekg/dns verify the answer for host.
func wantValid(t *testing.T, d *Desk, view *zone.View, host string) {
	t.Helper()
	r, err := ask(t, d, view, host)
	if err != nil || len(r.Answer) != 2 {
		t.Fatalf("%s: got %v, %v", host, r.Answer, err)
	}
	key := view.Key(view.Zones()[0])
	dnskey := parseSet(t, zone.Set{Name: key.Apex(), Records: key.Records(zone.TypeDNSKEY)})[0].(*dns.DNSKEY)
	signature := parseSet(t, r.Answer[1])[0].(*dns.RRSIG)
	err = signature.Verify(dnskey, parseSet(t, r.Answer[0]))
	if err != nil || !signature.ValidityPeriod(time.Unix(view.Now, 0)) || signature.OrigTtl < r.Answer[0].TTL {
		t.Errorf("%s: %v: %v", host, signature, err)
	}
}

func TestSignaturesFollowWritesKeysAndTime(t *testing.T) {
	d, key := NewSigner().WaitingDesk(t.Context()), newKey(t)
	for _, records := range []string{"www A 192.0.2.1", "www A 192.0.2.2", "www 900 A 192.0.2.2", "www A 192.0.2.2\nwww A 192.0.2.1"} {
		wantValid(t, d, signedView(t, key, records), "www")
	}
	view := signedView(t, newKey(t), "www A 192.0.2.1")
	for _, step := range []int64{0, 2 * validFor, -validFor} {
		view.Now += step
		wantValid(t, d, view, "www")
	}
}

type fixedOutside zone.Addresses

func (o fixedOutside) Addresses(zone.Question) zone.Addresses { return zone.Addresses(o) }

func TestAnAliasKeepsItsSignatureWhileItsTTLCountsDown(t *testing.T) {
	s, view := NewSigner(), signedView(t, newKey(t), "www ALIAS example.net.")
	records := zonetest.Records(t, zone.Root, "a A 192.0.2.1\na A 192.0.2.2")
	view.Outside = fixedOutside{Known: true, Records: records, TTL: 90}
	wantValid(t, s.WaitingDesk(t.Context()), view, "www")
	view.Outside = fixedOutside{Known: true, Records: []zone.Record{records[1], records[0]}, TTL: 89}
	wantValid(t, s.Desk(), view, "www")
}

func TestRandomNamesTakeNeitherHotEntriesNorRealNamesTurns(t *testing.T) {
	s, view := NewSigner(), signedView(t, newKey(t), "hot A 192.0.2.1\ncold A 192.0.2.2\n*.wild A 192.0.2.3")
	s.held.cache, s.madeUp.cache = newCache(ways), newCache(ways)
	for _, host := range []string{"hot", "popular.wild", "popular.wild"} {
		wantValid(t, s.WaitingDesk(t.Context()), view, host)
	}
	for i := range 20 * ways {
		if _, err := ask(t, s.WaitingDesk(t.Context()), view, fmt.Sprint("r", i, []string{"", ".wild"}[i%2])); err != nil {
			t.Fatal(err)
		}
	}
	for range cap(s.madeUp.pool.turns) {
		s.madeUp.pool.acquire(t.Context())
	}
	wantValid(t, s.Desk(), view, "hot")
	wantValid(t, s.Desk(), view, "popular.wild")
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	wantValid(t, s.WaitingDesk(ended), view, "cold")
	if _, err := ask(t, s.WaitingDesk(ended), view, "another"); !errors.Is(err, ErrPendingMadeUp) {
		t.Errorf("with no turn free, got %v", err)
	}
}

func TestTheNextNameFitsAndFollows(t *testing.T) {
	apex, full := zonetest.Name(t, "example.com"), strings.Repeat("x", maxLabel)
	parent := apex.Child(full).Child(full).Child(full)
	room := maxName - len(parent) - 1
	label := func(end string) zone.Name { return parent.Child(full[:room-len(end)] + end) }
	for name, want := range map[zone.Name]zone.Name{
		parent:                      parent.Child("\x00"),
		parent.Child(full[:room-1]): label("\x00"),
		label("a"):                  label("b"),
		label("@"):                  label("["),
		label("a\xff"):              parent.Child(full[:room-2] + "b"),
		parent.Child(strings.Repeat("\xff", room)): parent.Parent().Child(full[1:] + "y"),
	} {
		if got := zone.Name(nsecData(name, apex, nil)); got != want || got.Compare(name) <= 0 {
			t.Errorf("after %s: got %s, want %s", name, got, want)
		}
	}
}
