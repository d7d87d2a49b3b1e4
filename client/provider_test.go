package client_test

import (
	"fmt"
	"os/exec"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	_ "github.com/caddyserver/caddy/v2/modules/standard"
	"github.com/libdns/libdns"
	"github.com/miekg/dns"

	_ "github.com/caddynamedrop/caddy-namedrop"
	"github.com/caddynamedrop/caddy-namedrop/client"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func TestMain(m *testing.M) { testcaddy.Main(m) }

var shared = testcaddy.Shared(testcaddy.Config{})

// providerFor returns a provider for a host, and that host's name as a zone.
func providerFor(t *testing.T, host string) (*client.Provider, string) {
	c := shared(t)
	return &client.Provider{ServerURL: c.URL, Token: c.Grant(t, host).Token}, host + ".example.com."
}

// want returns a check of a call's records, each given as "name type data".
func want(t *testing.T, lines ...string) func([]libdns.Record, error) {
	return func(records []libdns.Record, err error) {
		t.Helper()
		var got []string
		for _, r := range records {
			got = append(got, fmt.Sprint(r.RR().Name, " ", r.RR().Type, " ", r.RR().Data))
		}
		slices.Sort(got)
		if slices.Sort(lines); err != nil || !slices.Equal(got, lines) {
			t.Fatalf("got %q, %v; want %q", got, err, lines)
		}
	}
}

func records(lines ...string) (all []libdns.Record) {
	for _, line := range lines {
		f := strings.SplitN(line, " ", 3)
		all = append(all, libdns.RR{Name: f[0], Type: f[1], Data: f[2]})
	}
	return all
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v; want an error with %q", err, text)
	}
}

func TestPackageDoesNotImportCaddy(t *testing.T) {
	deps, err := exec.Command("go", "list", "-deps", ".").Output()
	if err != nil || !strings.Contains(string(deps), "libdns") || strings.Contains(string(deps), "caddyserver/") {
		t.Errorf("%v:\n%s", err, deps)
	}
}

func TestRecordsComeBackTypedAndUnchanged(t *testing.T) {
	p, zone := providerFor(t, "typed")
	for _, r := range []libdns.Record{
		libdns.CNAME{Name: "*", TTL: time.Minute, Target: "example.org."},
		libdns.MX{Name: "mx", TTL: time.Hour, Target: "mail.example.org."},
		libdns.SRV{Service: "sip", Transport: "tcp", Name: "srv", TTL: time.Hour, Priority: 1, Weight: 2, Port: 3, Target: "example.org."},
		libdns.CAA{Name: "caa", TTL: time.Hour, Tag: "iodef", Value: "https://example.org/.{{host}}."},
		libdns.TXT{Name: "@", TTL: time.Hour, Text: ` "é" \ ; ` + strings.Repeat("x", 300)},
		libdns.TXT{Name: "@", TTL: time.Hour, Text: "{{host}}.{{{{host}}}}"},
		libdns.TXT{Name: "*.literal", TTL: time.Hour, Text: "a {{host}} b"},
	} {
		given := []libdns.Record{r}
		if got, err := p.AppendRecords(t.Context(), zone, given); err != nil || !reflect.DeepEqual(got, given) {
			t.Errorf("appending %+v gave %+v, %v", r, got, err)
		}
		if got, err := p.DeleteRecords(t.Context(), zone, given); err != nil || !reflect.DeepEqual(got, given) {
			t.Errorf("deleting %+v gave %+v, %v", r, got, err)
		}
	}
}

func TestNamesAreRelativeToTheZoneGiven(t *testing.T) {
	p, zone := providerFor(t, "rel")
	ctx := t.Context()
	want(t, "rel A 192.0.2.1")(p.AppendRecords(ctx, "Example.COM", records("REL a 192.0.2.1")))
	want(t, "@ A 192.0.2.2", "x A 192.0.2.3")(p.AppendRecords(ctx, "sub."+zone, records("@ A 192.0.2.2", "x A 192.0.2.3")))
	want(t, "@ A 192.0.2.1", "sub A 192.0.2.2", "x.sub A 192.0.2.3")(p.GetRecords(ctx, zone))
	want(t, "@ A 192.0.2.2", "x A 192.0.2.3")(p.GetRecords(ctx, "sub."+zone))
	want(t, "rel.example A 192.0.2.1", "sub.rel.example A 192.0.2.2", "x.sub.rel.example A 192.0.2.3")(p.GetRecords(ctx, "com."))
	shared(t).WantAnswer(t, "x.sub."+zone, dns.TypeA, "192.0.2.3")

	_, err := p.AppendRecords(ctx, "example.com.", records("@ A 192.0.2.1"))
	wantError(t, err, "403")
	if zones, err := p.ListZones(ctx); err != nil || !slices.Equal(zones, []libdns.Zone{{Name: "example.com."}}) {
		t.Errorf("zones: %v, %v", zones, err)
	}
}

func TestSetReplacesSeveralSetsOrNone(t *testing.T) {
	p, zone := providerFor(t, "set")
	ctx := t.Context()
	before := []string{"a A 192.0.2.1", "a A 192.0.2.2", "a TXT stays", "b TXT old"}
	want(t, before...)(p.SetRecords(ctx, zone, records(before...)))
	_, err := p.SetRecords(ctx, zone, records("a A 192.0.2.3", "b CNAME example.org."))
	wantError(t, err, "409")
	want(t, before...)(p.GetRecords(ctx, zone))
	want(t, "a A 192.0.2.3", "b TXT new")(p.SetRecords(ctx, zone, records("a A 192.0.2.3", "b TXT new")))
	want(t, "a A 192.0.2.3", "a TXT stays", "b TXT new")(p.GetRecords(ctx, zone))
}

func TestDeleteMatchesTheFieldsGiven(t *testing.T) {
	p, zone := providerFor(t, "del")
	all := []string{"a AAAA 2001:db8::1", "a TXT one", "a TXT two", "x.a TXT one"}
	for _, test := range []struct {
		pattern libdns.RR
		deleted []string
	}{
		{libdns.RR{Name: "a"}, all[:3]},
		{libdns.RR{Name: "a", Type: "TXT"}, all[1:3]},
		{libdns.RR{Name: "a", Data: "one"}, all[1:2]},
		{libdns.RR{Name: "a", Data: "2001:DB8:0::1"}, all[:1]},
		{libdns.RR{Name: "a", Type: "TXT", TTL: 5 * time.Minute}, all[1:3]},
		{libdns.RR{Name: "a", Type: "TXT", Data: "one", TTL: time.Hour}, nil},
		{libdns.RR{Name: "a", Type: "TXT", Data: "ONE"}, nil},
		{libdns.RR{Name: "@"}, nil},
	} {
		t.Run(fmt.Sprint(test.pattern), func(t *testing.T) {
			want(t, slices.Clone(all)...)(p.SetRecords(t.Context(), zone, records(all...)))
			want(t, slices.Clone(test.deleted)...)(p.DeleteRecords(t.Context(), zone, []libdns.Record{test.pattern}))
			left := slices.DeleteFunc(slices.Clone(all), func(line string) bool { return slices.Contains(test.deleted, line) })
			want(t, left...)(p.GetRecords(t.Context(), zone))
		})
	}
	_, err := p.DeleteRecords(t.Context(), zone, []libdns.Record{libdns.RR{Type: "TXT"}})
	wantError(t, err, "no name")
}

func TestBadRecordsAreRefused(t *testing.T) {
	p, zone := providerFor(t, "bad")
	for line, cause := range map[string]string{
		"a A 192.0.2.999": "192.0.2.999", "a TXT \xff": "UTF-8", "example.org. TXT x": "outside the zone", "{{host}} TXT x": "{{host}}",
	} {
		_, err := p.AppendRecords(t.Context(), zone, records("good A 192.0.2.1", line))
		wantError(t, err, cause)
	}
	want(t)(p.GetRecords(t.Context(), zone))
}
