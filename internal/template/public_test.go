package template

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// publicData returns a path in the Domain Connect project's cases and templates.
func publicData(t *testing.T, name string) string {
	path := filepath.Join("..", "..", "..", "shared", "domain-connect", name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("the public Domain Connect data is not beside the repository: %v", err)
	}
	return path
}

const srvAtApex = "the specification allows the name @ or none for an SRV record, and public templates use it"

// deviations are the cases in which the specification or DNS decides otherwise.
// Each has the resulting records, in the form of the suite, or none for a refusal.
var deviations = map[string]struct{ reason, records string }{
	"apexcname_delete_conflicts": {"an ALIAS stands beside MX and TXT, and removing them would stop the domain's mail", `[
		{"type":"APEXCNAME","name":"@","data":"target.example.com","ttl":600},{"type":"NS","name":"@","data":"ns1.example.com","ttl":300},
		{"type":"MX","name":"@","data":"mail.example.com","priority":10,"ttl":300},{"type":"TXT","name":"@","data":"v=spf1 ~all","ttl":300}]`},
	"srv_replace": {"SRV records of two services have different names, and so no conflict", `[
		{"type":"SRV","name":"_foo.com._udp._abc.bar","data":"127.0.0.1","priority":10,"weight":10,"port":5,"ttl":400},
		{"type":"SRV","name":"_bar.com._udp._abc.bar","data":"127.0.0.1","priority":10,"weight":10,"port":5,"ttl":400}]`},
	"exception_srv_at_on_apex": {srvAtApex,
		`[{"type":"SRV","name":"_foo.com._udp","data":"127.0.0.1","priority":10,"weight":10,"port":5,"ttl":400}]`},
	"param_at_in_target_srv_without_host": {srvAtApex,
		`[{"type":"SRV","name":"_foo.com._tcp","data":"foo.com","priority":10,"weight":10,"port":80,"ttl":400}]`},
	"param_var_in_host_srv_empty_raises": {srvAtApex,
		`[{"type":"SRV","name":"_sip.example.com._tcp","data":"sip.example.com","priority":10,"weight":20,"port":5060,"ttl":300}]`},
	"param_var_in_host_ns_empty_resolves_to_apex": {"the specification forbids NS at the apex, which is the registrar's", ""},
}

type suiteRecord struct {
	Type, Name, Data, PointsTo, Service, Protocol string
	TTL                                           uint32
	Priority, Weight, Port                        int
	State                                         struct{ ProviderID, ServiceID, Essential string } `json:"_dc"`
}

type suiteCase struct {
	ID    string
	Input struct {
		Zone         []suiteRecord   `json:"zone_records"`
		Template     json.RawMessage `json:"template_records"`
		Redirector   []suiteRecord   `json:"redirect_records"`
		Groups       []string        `json:"group_ids"`
		ProviderID   string          `json:"provider_id"`
		ServiceID    string          `json:"service_id"`
		Multi        bool            `json:"multi_instance"`
		Domain, Host string
		Params       map[string]string
	}
	Expect struct {
		Exception string
		Records   []suiteRecord
		Added     int `json:"new_count"`
		Removed   int `json:"delete_count"`
	}
}

// record converts s, with valid values for the suite's placeholders.
func (s suiteRecord) record(origin zone.Name) zone.Record {
	t := must(zone.ParseType(strings.Replace(s.Type, "APEXCNAME", "ALIAS", 1)))
	name, data := must(zone.ParseHost(s.Name, origin)), cmp.Or(s.Data, s.PointsTo)
	_, notAddress := netip.ParseAddr(data)
	switch {
	case t == zone.TypeA && notAddress != nil:
		data = "192.0.2.99"
	case t == zone.TypeAAAA && notAddress != nil:
		data = "2001:db8::99"
	case t == zone.TypeCNAME && data == "@":
		data = origin.String()
	case t == zone.TypeMX:
		data = fmt.Sprint(s.Priority, " ", data)
	case t == zone.TypeSRV:
		data = fmt.Sprint(s.Priority, s.Weight, s.Port, " ", strings.Replace(data, "127.0.0.1", "srv.example", 1))
		if prefix := "_" + s.Service + "._" + s.Protocol; s.Service != "" && prefix != s.Name {
			name = must(zone.ParseHost(prefix, name))
		}
	}
	return must(zone.NewRecord(name, t, s.TTL, data))
}

// run applies the case's template in w.
func (c *suiteCase) run(w *world, origin zone.Name) (Change, error) {
	in := c.Input
	for _, s := range in.Zone {
		w.records = append(w.records, s.record(origin))
		if key := (Key{ProviderID: s.State.ProviderID, ServiceID: s.State.ServiceID, Name: origin}); key.ServiceID != "" {
			if len(w.applied) == 0 || w.applied[len(w.applied)-1].Key != key {
				w.applied = append(w.applied, Instance{Key: key, Domain: origin})
			}
			last := &w.applied[len(w.applied)-1]
			last.Records = append(last.Records, Record{Record: s.record(origin), Part: Part{Essential: s.State.Essential != "OnApply"}})
		}
	}
	tpl, err := Parse(fmt.Appendf(nil, `{"providerId":%q,"serviceId":%q,"multiInstance":%t,"records":%s}`,
		cmp.Or(in.ProviderID, "p"), cmp.Or(in.ServiceID, "s"), in.Multi,
		strings.ReplaceAll(string(in.Template), `"target": "127.0.0.1"`, `"target": "srv.example"`)))
	if err != nil {
		return Change{}, err
	}
	req := Request{Domain: origin, Host: in.Host, Params: in.Params, Groups: in.Groups}
	for _, s := range in.Redirector {
		req.Redirector = append(req.Redirector, s.record(origin))
	}
	r, err := tpl.Render(req)
	if err != nil {
		return Change{}, err
	}
	return w.commit(must(Plan(w.records, w.applied, r))), nil
}

func (c *suiteCase) check(t *testing.T) {
	deviation, deviates := deviations[c.ID]
	if deviates {
		t.Log(deviation.reason)
		c.Expect.Exception, c.Expect.Records = "", nil
		if err := json.Unmarshal([]byte(deviation.records), &c.Expect.Records); err != nil {
			c.Expect.Exception = "a refusal"
		}
	}
	w, origin := &world{T: t}, must(zone.ParseName(c.Input.Domain))
	change, err := c.run(w, origin)
	if (err != nil) != (c.Expect.Exception != "") {
		t.Fatalf("got the error %v, want %q", err, c.Expect.Exception)
	} else if err != nil {
		return
	}
	var got, want []string
	for _, r := range w.records {
		got = append(got, r.String())
	}
	added := len(change.Add)
	for _, in := range w.applied {
		for _, r := range in.Redirects {
			got, added = append(got, fmt.Sprintf("%s REDIR%d %s", r.Name.Relative(origin), r.Code, r.Target)), added+1
		}
	}
	for _, s := range c.Expect.Records {
		if strings.HasPrefix(s.Type, "REDIR") {
			want = append(want, s.Name+" "+s.Type+" "+s.Data)
			continue
		}
		want = append(want, s.record(origin).String())
		if held := holder(w.applied, s.record(origin)); s.State.ServiceID != "" && (held == nil || held.Essential == (s.State.Essential == "OnApply")) {
			t.Errorf("%s is held as %+v", s.Name, held)
		}
	}
	if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		t.Errorf("got %q\nwant %q", got, want)
	}
	// The suite counts a record that is replaced by itself. A Change leaves it out.
	if strings.HasPrefix(c.ID, "duplicate_skip_") && c.Expect.Added == c.Expect.Removed {
		c.Expect.Added, c.Expect.Removed = 0, 0
	}
	if !deviates && (added != c.Expect.Added || len(change.Remove) != c.Expect.Removed) {
		t.Errorf("added %d and removed %d, want %d and %d", added, len(change.Remove), c.Expect.Added, c.Expect.Removed)
	}
}

func TestComplianceSuite(t *testing.T) {
	var cases []suiteCase
	if err := json.Unmarshal(must(os.ReadFile(publicData(t, "cases.json"))), &cases); err != nil {
		t.Fatal(err)
	}
	for _, c := range cases {
		t.Run(c.ID, c.check)
	}
}
