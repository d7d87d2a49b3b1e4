package template

import (
	"errors"
	"strings"
	"testing"
)

func TestErrorsNameTheVariable(t *testing.T) {
	for entry, values := range map[string][]string{
		`"type":"A","pointsTo":"192.0.2.%v%"`:                  {"256", "1 2", ""},
		`"type":"TXT","host":"%v%","data":"x"`:                 {"example.net.", "example.com.", "a b", "a.*", `a\.b`, "."},
		`"type":"TXT","data":"%v%"`:                            {"a\nb", "\xff", ""},
		`"type":"CNAME","host":"a","pointsTo":"%v%"`:           {"a b", `\# 1 00`, "192.0.2.1"},
		`"type":"MX","priority":"%v%","pointsTo":"mx.example"`: {"65536", "1 a.example", ""},
		`"type":"SPFM","spfRules":"include:%v%"`:               {"", "é"},
		`"type":"REDIR301","target":"%v%"`:                     {"javascript:alert(1)", "//a.example", "https://a@b.example", ""},
	} {
		tpl := service("s", "{"+entry+"}")
		requests := []map[string]string{nil}
		for _, value := range values {
			requests = append(requests, map[string]string{"v": value})
		}
		for _, params := range requests {
			_, err := tpl.Render(Request{Domain: domain, Host: "sub", Params: params, Redirector: redirector})
			if err == nil || !strings.HasPrefix(err.Error(), "variable v") {
				t.Errorf("%s with %q: %v", entry, params, err)
			}
		}
	}
}

func TestValuesStayText(t *testing.T) {
	w := world{T: t}
	w.apply(service("s", `{"type":"TXT","host":"%host%.%domain%.","data":"5% %{i} %fqdn% %v%"},{"type":"CAA","data":"0 issue \"%v%\""}`),
		Request{Params: map[string]string{"v": `%domain%" ;`, "fqdn": "example.net"}})
	w.want(`@ TXT 5% %{i} example.com %domain%" ;`, `@ CAA 0 issue "%domain%\" ;"`)
}

func TestRenderRefusesWhatCannotStand(t *testing.T) {
	for entries, want := range map[string]string{
		`{"type":"CNAME","pointsTo":"a.example"}`:                                               "apex",
		`{"type":"NS","pointsTo":"a.example"}`:                                                  "registrar",
		`{"type":"A","pointsTo":"192.0.2.1"},{"type":"REDIR301","target":"a.example"}`:          "both",
		`{"type":"REDIR301","target":"a.example"},{"type":"A","pointsTo":"192.0.2.1"}`:          "both",
		`{"type":"REDIR301","target":"a.example"},{"type":"REDIR302","target":"a.example"}`:     "two redirects",
		`{"type":"SPFM","host":"a","spfRules":"mx"},{"type":"CNAME","host":"a","pointsTo":"@"}`: "both",
	} {
		if _, err := service("s", entries).Render(Request{Domain: domain, Redirector: redirector}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", entries, err, want)
		}
	}
	if _, err := service("s", `{"type":"REDIR301","target":"a.example"}`).Render(Request{Domain: domain}); !errors.Is(err, ErrNoRedirects) {
		t.Errorf("without a redirector: %v", err)
	}
}

func TestHostRequired(t *testing.T) {
	tpl := service("s", `{"type":"CNAME","pointsTo":"a.example"}`)
	tpl.HostRequired = true
	if _, err := tpl.Render(Request{Domain: domain}); err == nil || !strings.Contains(err.Error(), "host is missing") {
		t.Errorf("at the apex: %v", err)
	}
	if _, err := tpl.Render(Request{Domain: domain.Child("sub"), Apex: domain}); err != nil {
		t.Errorf("with a domain below the apex: %v", err)
	}
}

func FuzzValueAddsNoRecordAndStaysInside(f *testing.F) {
	var templates []*Template
	for _, entry := range []string{
		`"type":"TXT","host":"%v%","data":"%v%","ttl":"%v%"`, `"type":"TXT","data":"%v%"`, `"type":"A","pointsTo":"%v%"`,
		`"type":"CNAME","host":"a%v%","pointsTo":"%v%"`, `"type":"MX","priority":1,"pointsTo":"%v%"`,
		`"type":"SRV","service":"%v%","protocol":"%v%","priority":1,"weight":1,"port":1,"target":"@"`,
		`"type":"CAA","data":"0 issue \"%v%\""`, `"type":"CAA","data":"%v%"`, `"type":"SPFM","spfRules":"%v%"`,
		`"type":"REDIR301","target":"%v%"`,
	} {
		templates = append(templates, service("s", "{"+entry+"}"))
	}
	for _, seed := range []string{
		"a", "", "@", "*", ".", "example.net.", "example.com。", "a\nb 1 IN A 192.0.2.1", `" "`, `\`, "%v%", "192.0.2.1",
		"v=spf1", "v=spf1 + all", "v=spf1 mx -all", "-", `0 issue "a" ; b`, "$INCLUDE x", strings.Repeat("a ", 300),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, value string) {
		for _, tpl := range templates {
			r, err := tpl.Render(Request{Domain: domain, Host: "sub", Params: map[string]string{"v": value}, Redirector: redirector})
			if err != nil {
				continue
			}
			c, err := Plan(nil, nil, r)
			if err != nil {
				continue
			}
			if len(c.Add) != 1 || !c.Add[0].Name.Within(domain.Child("sub")) {
				t.Fatalf("%q adds %v", value, c.Add)
			}
			if back := PlanRevert(c.Add, c.Put, r.Includes); len(back.Remove) != 1 || len(back.Add) != 0 {
				t.Fatalf("%q is reverted by %+v", value, back)
			}
		}
	})
}

func TestTTLIsBestEffort(t *testing.T) {
	for ttl, want := range map[string]uint32{`60`: 60, `" 60"`: 60, `60.0`: 60, `null`: 300, `"soon"`: 300, `9999999999`: 1<<31 - 1} {
		r := must(service("s", `{"type":"TXT","data":"x","ttl":`+ttl+`}`).Render(Request{Domain: domain}))
		if got := r.Records[0].TTL; got != want {
			t.Errorf("%s gives %d, want %d", ttl, got, want)
		}
	}
}
