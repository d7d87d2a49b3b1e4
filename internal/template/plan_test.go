package template

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const domain zone.Name = "\x07example\x03com\x00"

var redirector = records("@ A 192.0.2.80")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// records reads lines of a host, a type and a value.
func records(lines ...string) (out []zone.Record) {
	for _, line := range lines {
		f := strings.SplitN(line, " ", 3)
		out = append(out, must(zone.NewRecord(must(zone.ParseHost(f[0], domain)), must(zone.ParseType(f[1])), 300, f[2])))
	}
	return out
}

func service(id, entries string) *Template {
	return must(Parse(fmt.Appendf(nil, `{"providerId":"p.example","serviceId":%q,"multiInstance":%t,"records":[%s]}`,
		id, id == "multi", entries)))
}

// world stands in for the authority.
type world struct {
	*testing.T
	records []zone.Record
	applied []Instance
}

func (w *world) apply(tpl *Template, req Request) Change {
	w.Helper()
	req.Domain, req.Redirector = domain, redirector
	r, err := tpl.Render(req)
	if err != nil {
		w.Fatal(err)
	}
	return w.commit(must(Plan(w.records, w.applied, r)))
}

func (w *world) revert(id, instanceID string) Change {
	return w.commit(PlanRevert(w.records, w.applied, Key{"p.example", id, domain, instanceID}.Includes))
}

func (w *world) commit(c Change) Change {
	w.Helper()
	for _, r := range c.Remove {
		i := slices.IndexFunc(w.records, r.Same)
		if i < 0 {
			w.Fatalf("%s is removed but does not exist", r)
		}
		w.records = slices.Delete(w.records, i, i+1)
	}
	w.records = append(w.records, c.Add...)
	for _, in := range slices.Concat(c.Off, c.Put) {
		w.applied = slices.DeleteFunc(w.applied, func(old Instance) bool { return old.Key == in.Key })
	}
	var stored []Instance
	if err := json.Unmarshal(must(json.Marshal(c.Put)), &stored); err != nil {
		w.Fatal(err)
	}
	if string(must(json.Marshal(stored))) != string(must(json.Marshal(c.Put))) {
		w.Fatalf("stored %+v, read %+v", c.Put, stored)
	}
	w.applied = append(w.applied, stored...)
	return c
}

func (w *world) want(lines ...string) {
	w.Helper()
	got, want := slices.SortedFunc(slices.Values(w.records), zone.Record.Compare), records(lines...)
	slices.SortFunc(want, zone.Record.Compare)
	if !slices.EqualFunc(got, want, zone.Record.Same) {
		w.Fatalf("the zone has\n%v\nwant\n%v", got, want)
	}
}

func (w *world) counts(c Change, conflicts, off int) {
	w.Helper()
	if len(c.Conflicts) != conflicts || len(c.Off) != off {
		w.Fatalf("conflicts %v and off %v, want %d and %d", c.Conflicts, c.Off, conflicts, off)
	}
}

func TestConflictRules(t *testing.T) {
	before := []string{
		"@ NS ns.example.net", "@ A 192.0.2.1", "@ AAAA 2001:db8::1", "@ MX 1 mx.example.net", "@ TXT a=1", "@ TXT b=1",
		"@ TXT v=spf1 mx -all", `@ CAA 0 issue "a.example"`, "www CNAME example.net", "_s._tcp SRV 1 1 1 example.net",
		"x.sub A 192.0.2.2", "cut NS ns.example.net", `pki CAA 0 issue "a.example"`,
	}
	for entry, lost := range map[string][]string{
		`"type":"A","pointsTo":"192.0.2.9"`:                                                           before[1:3],
		`"type":"A","pointsTo":"192.0.2.1"`:                                                           before[2:3],
		`"type":"APEXCNAME","pointsTo":"example.net"`:                                                 before[1:3],
		`"type":"REDIR302","target":"example.net"`:                                                    before[1:3],
		`"type":"MX","priority":2,"pointsTo":"example.net"`:                                           before[3:4],
		`"type":"TXT","data":"a=2"`:                                                                   nil,
		`"type":"TXT","data":"v=spf1 -all"`:                                                           before[6:7],
		`"type":"CAA","data":"0 issue \"b.example\""`:                                                 nil,
		`"type":"SPFM","host":"www","spfRules":"mx"`:                                                  before[8:9],
		`"type":"NS","host":"sub","pointsTo":"example.net"`:                                           before[10:11],
		`"type":"NS","host":"cut","pointsTo":"example.net"`:                                           before[11:12],
		`"type":"TXT","host":"a.cut","data":"x"`:                                                      before[11:12],
		`"type":"DS","host":"cut","data":"1 13 99 abcd"`:                                              nil,
		`"type":"CNAME","host":"pki","pointsTo":"@"`:                                                  before[12:],
		`"type":"TXT","data":"x","txtConflictMatchingMode":"All"`:                                     before[4:7],
		`"type":"TXT","data":"x","txtConflictMatchingMode":"Prefix"`:                                  nil,
		`"type":"TXT","data":"x","txtConflictMatchingMode":"Prefix","txtConflictMatchingPrefix":"a="`: before[4:5],
		`"type":"SRV","service":"_s","protocol":"TCP","priority":1,"weight":1,"port":2,"target":"@"`:  before[9:10],
	} {
		w := world{T: t, records: records(before...)}
		c := w.apply(service("s", "{"+entry+"}"), Request{})
		if want := records(lost...); !reflect.DeepEqual(c.Conflicts, want) || !slices.Equal(c.Remove, want) {
			t.Errorf("%s: conflicts %v, removed %v, want %v", entry, c.Conflicts, c.Remove, want)
		}
	}
}

func TestSPFKeepsWhatOthersNeed(t *testing.T) {
	a := service("a", `{"type":"SPFM","spfRules":"include:a.example include:both.example MX"}`)
	b := service("b", `{"type":"TXT","data":"v=spf1 include:b.example include:both.example mx ~all"}`)
	for _, order := range [][2]string{{"a", "b"}, {"b", "a"}} {
		w := world{T: t, records: records("@ TXT v=spf1 ~mx -all", "@ TXT other")}
		for _, tpl := range []*Template{a, b, b, a} {
			w.counts(w.apply(tpl, Request{}), 0, 0)
		}
		w.want("@ TXT v=spf1 include:b.example include:a.example include:both.example MX -all", "@ TXT other")
		w.revert(order[0], "")
		w.want("@ TXT v=spf1 include:"+order[1]+".example include:both.example MX -all", "@ TXT other")
		w.revert(order[1], "")
		w.want("@ TXT v=spf1 ~mx -all", "@ TXT other")
	}
}

func TestSPFRecordComesAndGoes(t *testing.T) {
	tpl := service("a", `{"type":"SPFM","spfRules":"%r%"}`)
	rules := func(text string) Request { return Request{Params: map[string]string{"r": text}} }
	w := world{T: t}
	w.apply(tpl, rules("v=spf1 a redirect=x.example +all"))
	w.want("@ TXT v=spf1 a include:x.example ~all")
	w.apply(tpl, rules("mx"))
	w.want("@ TXT v=spf1 mx ~all")
	w.apply(service("b", `{"type":"SPFM","spfRules":"a"}`), Request{})
	w.revert("a", "")
	w.revert("b", "")
	w.want()

	w.apply(tpl, rules("mx"))
	w.records = records("@ TXT v=spf1 mx ip4:192.0.2.1 -all")
	w.revert("a", "")
	w.want("@ TXT v=spf1 ip4:192.0.2.1 -all")

	w.records = records("@ TXT v=spf1 redirect=x.example", "@ TXT v=spf1 a ~all")
	w.apply(tpl, rules("mx"))
	if len(w.records) != 1 || !strings.Contains(w.records[0].Text(), " a") {
		t.Errorf("two SPF records became %v", w.records)
	}
}

func TestDisplacingAnEssentialRecordSwitchesItsServiceOff(t *testing.T) {
	w := world{T: t}
	w.apply(service("a", `{"type":"A","pointsTo":"192.0.2.1"},{"type":"SPFM","spfRules":"mx"},{"type":"TXT","data":"a"},
		{"type":"CNAME","host":"check","pointsTo":"a.example","essential":"OnApply"}`), Request{})
	w.counts(w.apply(service("b", `{"type":"TXT","host":"check","data":"b"}`), Request{}), 0, 0)
	w.counts(w.apply(service("c", `{"type":"AAAA","pointsTo":"2001:db8::1"}`), Request{}), 1, 1)
	w.want("check TXT b", "@ AAAA 2001:db8::1")
}

func TestRevertLeavesSharedAndOwnersRecords(t *testing.T) {
	const entries = `{"type":"A","pointsTo":"192.0.2.1"},{"type":"TXT","data":"mine"}`
	w := world{T: t, records: records("@ TXT mine")}
	w.apply(service("a", entries), Request{})
	w.counts(w.apply(service("b", entries), Request{}), 0, 0)
	w.revert("a", "")
	w.want("@ TXT mine", "@ A 192.0.2.1")
	w.revert("b", "")
	w.want("@ TXT mine")
	w.counts(w.revert("b", ""), 0, 0)
}

func TestReapplyReplacesOnlyItsGroupsAndHost(t *testing.T) {
	tpl := service("a", `{"type":"TXT","data":"%v%","groupId":"txt"},{"type":"A","pointsTo":"192.0.2.1","groupId":"a"},
		{"type":"AAAA","pointsTo":"2001:db8::1","groupId":"aaaa"}`)
	w := world{T: t}
	w.apply(tpl, Request{Groups: []string{"txt"}, Params: map[string]string{"v": "sub"}, Host: "Sub"})
	w.apply(tpl, Request{Groups: []string{"txt", "a"}, Params: map[string]string{"v": "1"}})
	w.apply(tpl, Request{Groups: []string{"txt"}, Params: map[string]string{"v": "2"}})
	w.want("sub TXT sub", "@ TXT 2", "@ A 192.0.2.1")
	w.counts(w.apply(tpl, Request{Groups: []string{"aaaa"}}), 0, 0)
	w.want("sub TXT sub", "@ TXT 2", "@ AAAA 2001:db8::1")
	w.revert("a", "")
	w.want("sub TXT sub")
}

func TestMultiInstance(t *testing.T) {
	tpl := service("multi", `{"type":"TXT","data":"%v%"}`)
	w := world{T: t}
	for _, step := range [][2]string{{"", "1"}, {"", "2"}, {"x", "3"}, {"x", "4"}, {"y", "5"}} {
		w.apply(tpl, Request{InstanceID: step[0], Params: map[string]string{"v": step[1]}})
	}
	w.want("@ TXT 1", "@ TXT 2", "@ TXT 4", "@ TXT 5")
	w.revert("multi", "x")
	w.want("@ TXT 1", "@ TXT 2", "@ TXT 5")
	w.counts(w.revert("multi", ""), 0, 2)
	w.want()
}

func TestOneRedirectForAName(t *testing.T) {
	w := world{T: t}
	w.apply(service("a", `{"type":"REDIR301","target":"https://a.example"}`), Request{})
	c := w.apply(service("b", `{"type":"REDIR302","target":"Bücher.example/x?y"}`), Request{})
	w.counts(c, 0, 1)
	w.want("@ A 192.0.2.80")
	if got := c.Put[0].Redirects[0]; got.Target != "https://xn--bcher-kva.example/x?y" || got.Code != 302 {
		t.Errorf("redirect %+v", got)
	}
	w.counts(w.apply(service("c", `{"type":"A","pointsTo":"192.0.2.1"}`), Request{}), 1, 1)
}

func TestFixedRecordIsNeverReplaced(t *testing.T) {
	fixed := records("@ A 192.0.2.1", "@ TXT v=spf1 mx -all")
	fixed[0].Fixed, fixed[1].Fixed = true, true
	for entry, refused := range map[string]bool{
		`{"type":"A","pointsTo":"192.0.2.2"}`: true, `{"type":"A","pointsTo":"192.0.2.1","ttl":5}`: false,
		`{"type":"SPFM","spfRules":"a"}`: true, `{"type":"SPFM","spfRules":"mx"}`: false,
	} {
		c, err := Plan(fixed, nil, must(service("a", entry).Render(Request{Domain: domain})))
		if _, ok := errors.AsType[*zone.ConflictError](err); ok != refused || len(c.Add)+len(c.Remove) > 0 {
			t.Errorf("%s: %+v, %v", entry, c, err)
		}
	}
}
