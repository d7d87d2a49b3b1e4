package integration

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func init() { caddy.RegisterModule(new(subscriber)) }

// A subscriber prints each event, and with Hang stays in it while its config lasts.
type subscriber struct {
	Hang bool `json:"hang,omitempty"`
}

func (*subscriber) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "events.handlers.print", New: func() caddy.Module { return new(subscriber) }}
}

func (s *subscriber) UnmarshalCaddyfile(d *caddyfile.Dispenser) error {
	d.Next()
	s.Hang = d.NextArg()
	return nil
}

func (s *subscriber) Handle(ctx context.Context, e caddy.Event) error {
	if e.Origin() == nil || e.Origin().CaddyModule().ID != "namedrop" {
		return nil
	}
	fmt.Fprintf(os.Stderr, "event: %s %v %v\n", e.Name(), e.Data["name"], e.Data["added"])
	if s.Hang {
		<-ctx.Done()
	}
	return nil
}

func subscribed(handler string) testcaddy.Config {
	return testcaddy.Config{Global: "events {\non * " + handler + "\n}"}
}

// linesAfter returns what follows prefix in the lines of text that start with it.
func linesAfter(text, prefix string) (rests []string) {
	for line := range strings.Lines(text) {
		if rest, ok := strings.CutPrefix(line, prefix); ok {
			rests = append(rests, strings.TrimSpace(rest))
		}
	}
	return rests
}

func wantEvents(t *testing.T, c *testcaddy.Caddy, want ...string) {
	t.Helper()
	testcaddy.Eventually(t, func() error {
		if got := linesAfter(c.Log(), "event: "); !slices.Equal(got, want) {
			return fmt.Errorf("got the events %q, want %q", got, want)
		}
		return nil
	})
}

func metric(t *testing.T, c *testcaddy.Caddy, series string) float64 {
	t.Helper()
	body := c.Admin(t, http.MethodGet, "/metrics", "").Want(t, http.StatusOK).Body
	value, err := strconv.ParseFloat(strings.Join(linesAfter(body, "caddy_namedrop_"+series+" "), " "), 64)
	if err != nil {
		t.Fatalf("%s is not among %q", series, linesAfter(body, "caddy_namedrop_"))
	}
	return value
}

func TestCountersGoOnThroughAReload(t *testing.T) {
	c := testcaddy.Start(t, testcaddy.Config{})
	for round := range 2 {
		grant := c.Grant(t, "app", "namedrop-hosts")
		setAddress(t, c, grant.Token, fmt.Sprint("192.0.2.", round)).Want(t, http.StatusOK)
		c.Call(t, "set-records", grant.Token, testcaddy.Record{Type: "TXT", Value: "x"}).Want(t, http.StatusForbidden)
		setAddress(t, c, "wrong", "192.0.2.1").Want(t, http.StatusUnauthorized)
		c.PostForm(t, "/namedrop/token", nil).Want(t, http.StatusBadRequest)
		c.Query(t, "udp", "app.example.com", dns.TypeA)
		c.Query(t, "tcp", "missing.example.com", dns.TypeCAA)
		c.Query(t, "udp", "example.org", uint16(65280+round))
		future := new(dns.Msg).SetQuestion("example.com.", dns.TypeMX).SetEdns0(1232, false)
		future.IsEdns0().SetVersion(1)
		c.Exchange(t, "udp", future)
		c.Reload(t, testcaddy.Config{})
	}
	for series, want := range map[string]float64{
		`dns_queries_total{code="NOERROR",transport="udp",type="A"}`:     2,
		`dns_queries_total{code="NXDOMAIN",transport="tcp",type="CAA"}`:  2,
		`dns_queries_total{code="REFUSED",transport="udp",type="other"}`: 2,
		`dns_queries_total{code="BADVERS",transport="udp",type="MX"}`:    2,
		`writes_total{kind="records_changed"}`:                           2,
		`writes_total{kind="grant_created"}`:                             2,
		`writes_total{kind="grant_revoked"}`:                             0,
		`refusals_total{reason="forbidden"}`:                             2,
		`refusals_total{reason="unauthenticated"}`:                       2,
		`refusals_total{reason="invalid"}`:                               2,
		`refusals_total{reason="internal"}`:                              0,
		`storage_errors_total`:                                           0,
	} {
		if got := metric(t, c, series); got != want {
			t.Errorf("%s is %v, want %v", series, got, want)
		}
	}
}

func TestAStorageOutageShowsAsErrorsAndLag(t *testing.T) {
	c, _ := startWithRecord(t, testcaddy.Config{})
	if err := os.Rename(c.Storage, c.Storage+".away"); err != nil {
		t.Fatal(err)
	}
	testcaddy.Eventually(t, func() error {
		if failed, lag := metric(t, c, "storage_errors_total"), metric(t, c, "journal_lag_seconds"); failed == 0 || lag < 0.5 {
			return fmt.Errorf("%v errors, and a lag of %v s", failed, lag)
		}
		return nil
	})
}

func TestTheAuditLogSaysWhoDidWhatInBoundedLines(t *testing.T) {
	c := testcaddy.Start(t, testcaddy.Config{})
	grant := c.Grant(t, "app")
	records := make([]testcaddy.Record, 200)
	for i := range records {
		records[i] = testcaddy.Record{Host: fmt.Sprintf("h%d.app", i), Type: "TXT", Value: strings.Repeat("v", 1000)}
	}
	c.Call(t, "set-records", grant.Token, records...).Want(t, http.StatusOK)
	c.Admin(t, http.MethodDelete, "/namedrop/grants/"+grant.ID, "").Want(t, http.StatusOK)
	c.Stop(t)

	var got []string
	for line := range strings.Lines(c.Log()) {
		var entry struct {
			Logger, Msg, Zone, Grant string
			ActorGrant               string `json:"actor_grant"`
			AddedCount               int    `json:"added_count"`
			Added                    []string
		}
		if json.Unmarshal([]byte(line), &entry) == nil && entry.Logger == "namedrop.audit" {
			got = append(got, fmt.Sprintf("%s %s of=%s by=%s %d/%d", entry.Msg, entry.Zone, entry.Grant, entry.ActorGrant, len(entry.Added), entry.AddedCount))
		}
		if len(line) > 8000 || strings.Contains(line, grant.Token) {
			t.Errorf("this line is too long, or has the token: %s", line)
		}
	}
	want := []string{
		"grant_created example.com of=" + grant.ID + " by= 0/0",
		"records_changed example.com of= by=" + grant.ID + " 20/200",
		"grant_revoked example.com of=" + grant.ID + " by= 0/0",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

const (
	appGranted = "grant_created app.example.com <nil>"
	appPointed = "records_changed <nil> [app.example.com. 300 IN A 192.0.2.1]"
	appRevoked = "grant_revoked app.example.com <nil>"
)

func TestOnlyTheNodeThatMakesAChangeEmitsIt(t *testing.T) {
	config := subscribed("print")
	first, grant := startWithRecord(t, config)
	config.Storage = first.Storage
	second := testcaddy.Start(t, config)
	setAddress(t, second, grant.Token, "192.0.2.1").Want(t, http.StatusOK) // changes nothing
	second.Admin(t, http.MethodDelete, "/namedrop/grants/"+grant.ID, "").Want(t, http.StatusOK)
	first.Grant(t, "app")

	wantEvents(t, first, appGranted, appPointed, appGranted)
	wantEvents(t, second, appRevoked)
}

func TestAMoveEmitsItsEventsAndLogsNoToken(t *testing.T) {
	config := subscribed("print")
	config.App = "user newco %HASH% {\noperates ns1.newco.example\n}"
	c := testcaddy.Start(t, config)
	const name = "shop.example.com"
	command(t, c, "delegations", "set", name, "ns1.dnsco.example")
	command(t, c, "delegations", "set-token", name)
	command(t, c, "delegations", "unset-token", name)
	token := strings.TrimSpace(command(t, c, "delegations", "set-token", name))
	command(t, c, "delegations", "pull", name, "ns1.newco.example", "--token", token)

	of := func(event string) string { return event + " " + name + " <nil>" }
	served := func(server string) string { return "records_changed <nil> [" + name + ". 300 IN NS " + server + ".]" }
	wantEvents(t, c, served("ns1.dnsco.example"), of("name_delegated"), of("authinfo_set"), of("authinfo_unset"),
		of("authinfo_set"), served("ns1.newco.example"), of("name_moved"))
	wantNoText(t, c.Log(), token)
}

func TestAStuckSubscriberDelaysNoWriteAndItsBacklogOutlivesAReload(t *testing.T) {
	c, grant := startWithRecord(t, subscribed("print hang"))
	c.Admin(t, http.MethodDelete, "/namedrop/grants/"+grant.ID, "").Want(t, http.StatusOK)
	wantEvents(t, c, appGranted)

	c.Reload(t, subscribed("print"))
	wantEvents(t, c, appGranted, appPointed, appRevoked)
}
