package certs

import (
	"context"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/libdns/libdns"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/service"
	"github.com/caddynamedrop/caddy-namedrop/internal/storagetest"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
	"github.com/caddynamedrop/caddy-namedrop/storage"
)

const testZone = "example.com."

// startingLocal returns a provider whose app starts a second later.
func startingLocal(t *testing.T) local {
	catalog := zonetest.View(t, zonetest.Zone{Fixed: "www A 192.0.2.1"}).Catalog
	store, err := storage.Open(t.Context(), storagetest.New().Handle(), zap.NewNop())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	app := &service.Service{
		Authority: authority.New(authority.Options{Catalog: catalog, Limits: access.DefaultLimits(), Log: zap.NewNop()}),
		Listening: make(chan struct{}),
	}
	time.AfterFunc(time.Second, func() {
		app.Attach(store)
		close(app.Listening)
	})
	return local{binding{t.Context(), app}}
}

func TestLocalProviderFollowsLibdns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := startingLocal(t)
		type call func(context.Context, string, []libdns.Record) ([]libdns.Record, error)
		challenge := libdns.RR{Name: "_acme-challenge", Type: "TXT", Data: "a"}
		for i, step := range []struct {
			call call
			give libdns.RR
			want string
		}{
			{l.AppendRecords, challenge, "a"},
			{l.AppendRecords, challenge, "a"},
			{l.AppendRecords, libdns.RR{Name: "_acme-challenge", Type: "TXT", Data: "b", TTL: time.Minute}, "b"},
			{l.DeleteRecords, libdns.RR{Name: "_acme-challenge", Type: "TXT", Data: "a", TTL: 10 * time.Second}, "a"},
			{l.DeleteRecords, challenge, ""},
			{l.AppendRecords, libdns.RR{Name: "@", Type: "MX", Data: "10 old.example.net."}, "10 old.example.net."},
			{l.SetRecords, libdns.RR{Name: "@", Type: "MX", Data: "5 new.example.net."}, "5 new.example.net."},
			{l.DeleteRecords, libdns.RR{Name: "@", Type: "MX", TTL: time.Second}, ""},
			{l.DeleteRecords, libdns.RR{Name: "@"}, "5 new.example.net."},
			{l.DeleteRecords, libdns.RR{Name: "www"}, ""},
		} {
			records, err := step.call(t.Context(), testZone, []libdns.Record{step.give})
			var got []string
			for _, r := range records {
				got = append(got, r.RR().Data)
			}
			if err != nil || strings.Join(got, "|") != step.want {
				t.Errorf("step %d: got %q and error %v, want %q", i, got, err, step.want)
			}
		}
	})
}

func TestLocalProviderPublishesECHBesideFixedRecords(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := startingLocal(t)
		https := libdns.ServiceBinding{Scheme: "https", Name: "www", TTL: time.Minute, Priority: 2, Target: ".", Params: libdns.SvcParams{"ech": {"AAT+DQAA"}}}
		if _, err := l.SetRecords(t.Context(), testZone, []libdns.Record{https}); err != nil {
			t.Fatal(err)
		}
		records, err := l.GetRecords(t.Context(), testZone)
		records = slices.DeleteFunc(records, func(r libdns.Record) bool { return r.RR().Name != "www" })
		if err != nil || len(records) != 2 || records[0].RR().Data != "192.0.2.1" {
			t.Fatalf("got %v and error %v, want the A and the HTTPS record", records, err)
		}
		if got, ok := records[1].(libdns.ServiceBinding); !ok || got.RR() != https.RR() {
			t.Errorf("got %#v, want %#v", records[1], https)
		}
	})
}

func TestOrdersWaitUntilTheAppListens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, start := startingLocal(t), time.Now()
		if err := l.app.Handle(t.Context(), caddy.Event{}); err != nil || time.Since(start) < time.Second {
			t.Errorf("the order went on after %v, with error %v", time.Since(start), err)
		}
	})
}

func TestFaultyProviderOptionsNameNoSecret(t *testing.T) {
	for text, want := range map[string]string{
		"namedrop s3cret":                                  "wrong arguments",
		"namedrop {\ns3cret\n}":                            "no such option",
		"namedrop {\ntoken s3cret\n}":                      "needs a server",
		"namedrop {\nserver dns.test\n}":                   "needs a token",
		"namedrop {\ntoken s3cret s3cret\n}":               "one argument",
		"namedrop dns.test s3cret {\ntoken s3cret\n}":      "already set",
		"namedrop dns.test s3cret {\ncredential_file f\n}": "exclude each other",
	} {
		err := new(Provider).UnmarshalCaddyfile(caddyfile.NewTestDispenser(text))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%q: got error %v, want one with %q and without the token", text, err, want)
		}
	}
}
