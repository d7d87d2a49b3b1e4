package domainconnect_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// publicTemplate is what a service knows of its own template.
type publicTemplate struct {
	ProviderID, ServiceID string
	HostRequired          bool
	Records               []map[string]json.RawMessage
}

var variable = regexp.MustCompile(`%([\w.-]+)%`)

// plausible gives each variable a value that fits where it stands, and returns the groups.
func (p publicTemplate) plausible() (params url.Values, groups []string) {
	params = url.Values{}
	for i, record := range p.Records {
		var kind, group string
		_, _ = json.Unmarshal(record["type"], &kind), json.Unmarshal(record["groupId"], &group)
		groups = append(groups, group)
		for _, field := range slices.Sorted(maps.Keys(record)) {
			for _, match := range variable.FindAllStringSubmatch(string(record[field]), -1) {
				if value := fitting(kind, field, string(record[field]) == `"`+match[0]+`"`, i); value != "" {
					params.Set(match[1], value)
				} else if !params.Has(match[1]) {
					params.Set(match[1], fmt.Sprint("v", len(params)))
				}
			}
		}
	}
	return params, slices.Compact(slices.Sorted(slices.Values(groups)))
}

// fitting returns a value for all or part of a field, or "" if any word will do.
func fitting(kind, field string, whole bool, n int) string {
	switch {
	case slices.Contains([]string{"ttl", "priority", "weight", "port"}, field):
		return "10"
	case field == "host" || field == "name":
		return ""
	case whole:
		return map[string]string{
			"A": fmt.Sprint("192.0.2.", n), "AAAA": fmt.Sprint("2001:db8::", n), "SPFM": "include:spf.example",
			"REDIR301": "https://a.example", "REDIR302": "https://a.example",
		}[kind]
	case kind == "A" || kind == "AAAA":
		return "1"
	}
	return ""
}

func TestEveryPublicTemplateAppliesAndReverts(t *testing.T) {
	dir, _ := filepath.Abs(filepath.Join("..", "..", "..", "shared", "domain-connect", "templates"))
	files, _ := filepath.Glob(filepath.Join(dir, "*.json"))
	if len(files) == 0 {
		t.Skip("the public Domain Connect templates are not beside the repository")
	}
	c := testcaddy.Start(t, testcaddy.Config{
		App:  "limits {\nwrite_rate off\n}",
		Site: fmt.Sprintf("namedrop\nnamedrop_domain_connect {\ntemplates %q\nredirect 192.0.2.80\nclient async.example %s %s\n}", dir, asyncSecret, asyncCallback),
	})
	c.Call(t, "set-records", c.Grant(t, "").Token, testcaddy.Record{Host: "other", Type: "TXT", Value: "mine"}).Want(t, http.StatusOK)
	owner := c.SignIn(t, testcaddy.Owner)
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			var p publicTemplate
			text, err := os.ReadFile(file)
			if err == nil {
				err = json.Unmarshal(text, &p)
			}
			if err != nil {
				t.Fatal(err)
			}
			app := &asyncApp{Caddy: c, t: t}
			path := "/domain-connect/v2/domainTemplates/providers/" + p.ProviderID + "/services/" + p.ServiceID
			page := owner.Get(t, path+"?client_id=async.example&domain=example.com&host=,shop&redirect_uri="+url.QueryEscape(asyncCallback))
			code := owner.Submit(t, page, "approve", nil).Location(t).Query().Get("code")
			app.tokens("grant_type=authorization_code&code="+code).Want(t, http.StatusOK).Decode(t, app)
			if !p.HostRequired {
				p.applyAndRevert(t, app, path, "")
			}
			p.applyAndRevert(t, app, path, "shop")
		})
	}
}

// applyAndRevert takes each group in turn, since some are alternatives.
func (p publicTemplate) applyAndRevert(t *testing.T, app *asyncApp, path, host string) {
	params, groups := p.plausible()
	params.Set("domain", testcaddy.Zone)
	params.Set("host", host)
	list := func() (records []testcaddy.Record) {
		app.Admin(t, http.MethodGet, "/namedrop/records?name=example.com", "").Want(t, http.StatusOK).Decode(t, &records)
		return slices.DeleteFunc(records, func(r testcaddy.Record) bool { return r.Type == "SOA" })
	}
	call := func(action string) {
		app.Do(t, http.MethodPost, path+action+"?"+params.Encode(), "", "Authorization: Bearer "+app.Access).Want(t, http.StatusOK)
	}
	before := list()
	for _, group := range groups {
		if group != "" || len(groups) == 1 {
			params.Set("groupId", group)
			call("/apply")
		}
	}
	applied := list()
	if call("/apply"); !slices.Equal(list(), applied) {
		t.Errorf("at %q, a second apply changed %v to %v", host, applied, list())
	}
	call("/revert")
	if left := list(); len(applied) <= len(before) || !slices.Equal(left, before) {
		t.Errorf("at %q, the apply left %v, and the revert %v", host, applied, left)
	}
}
