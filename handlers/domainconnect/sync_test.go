package domainconnect_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

const servicesPath = "/domain-connect/v2/domainTemplates/providers/shop.example/services/"

const addressRecord = `{"type":"A","host":"@","pointsTo":"%ip%","ttl":600}`

func syncTemplate(id, fields, records string) string {
	return `{"providerId":"shop.example","providerName":"Shop","serviceId":"` + id + `","serviceName":"The ` + id + `",` +
		`"version":3,` + fields + `"records":[` + records + `]}`
}

var syncTemplates = map[string]string{
	"site.json":  syncTemplate("site", `"syncRedirectDomain":"shop.example, other.example",`, addressRecord),
	"risky.json": syncTemplate("risky", `"warnPhishing":true,"hostRequired":true,"sharedProviderName":true,`, addressRecord),
	"groups.json": syncTemplate("groups", "", `{"groupId":"a","type":"TXT","host":"@","data":"a","ttl":60},`+
		`{"groupId":"b","type":"TXT","host":"@","data":"b","ttl":60},{"groupId":"c","type":"TXT","host":"@","data":"c","ttl":60}`),
	"blocked.json": syncTemplate("blocked", `"syncBlock":true,`, addressRecord),
	"forward.json": syncTemplate("forward", "", `{"type":"REDIR301","host":"@","target":"https://shop.example/x"}`),
	"inside.json":  syncTemplate("inside", `"syncPubKeyDomain":"keys.example.com",`, addressRecord),
	"broken.json":  `{"providerId":`,
}

// syncCaddy has no namedrop directive.
var syncCaddy = testcaddy.Shared(testcaddy.Config{
	Files: syncTemplates,
	App:   "zone example.net {\nowner bob\n}",
	Site:  "namedrop_domain_connect {\ntemplates .\ndisplay_name \"Our DNS\"\n}\nrespond \"passed on\"",
})

func applyURL(service, query string) string { return servicesPath + service + "/apply?" + query }

func TestDiscoveryLeadsToTheSettingsAndTheTemplates(t *testing.T) {
	c := syncCaddy(t)
	c.WantAnswer(t, "_domainconnect.example.com", dns.TypeTXT, `"`+strings.TrimPrefix(c.URL, "http://")+`/domain-connect"`)
	for _, domain := range []string{"example.com", "EXAMPLE.com.", "shop.example.com", "bücher.example.net"} {
		reply := c.Do(t, http.MethodGet, "/domain-connect//v2/"+domain+"/settings", "").Want(t, http.StatusOK,
			`"providerName":"Our DNS"`, `"urlSyncUX":"`+c.URL+`/domain-connect"`, `"nameServers":["ns1.example.com"]`)
		if strings.Contains(reply.Body, "urlAsyncUX") {
			t.Errorf("the asynchronous flow is offered without a client: %s", reply.Body)
		}
	}
	c.Do(t, http.MethodGet, "/domain-connect/v2/notexample.com/settings", "").Want(t, http.StatusNotFound, "in no zone")
	c.Do(t, http.MethodGet, servicesPath+"site", "").Want(t, http.StatusOK, `{"version":3}`)
	c.Do(t, http.MethodGet, servicesPath+"missing", "").Want(t, http.StatusNotFound)
	c.Do(t, http.MethodGet, servicesPath+"forward", "").Want(t, http.StatusNotFound, "redirects")
	c.Do(t, http.MethodGet, "/domain-connect/nothing", "").Want(t, http.StatusNotFound)
	c.Do(t, http.MethodGet, "/domain-connected", "").Want(t, http.StatusOK, "passed on")
	if !strings.Contains(c.Log(), "broken.json") {
		t.Error("the log does not name the faulty template")
	}
}

func TestApprovingAppliesWhatWasShownAndReturns(t *testing.T) {
	c := syncCaddy(t)
	b := c.SignIn(t, testcaddy.Owner)
	first := b.Get(t, applyURL("risky", "domain=example.com&host=shown&ip=192.0.2.1&providerName=%3Ci%3EResale&serviceName=Bank"))
	first.Want(t, http.StatusOK, "Check where this link came from", "Shop (&lt;i&gt;Resale)", "to The risky</h1>")

	back := url.QueryEscape("https://app.shop.example/done?x=1#/step")
	stale := b.Get(t, applyURL("site", "domain=Example.COM.&host=shown&ip=192.0.2.2&state=a+b&redirect_uri="+back))
	b.Submit(t, first, "approve", nil).Want(t, http.StatusOK, "is connected to")

	fresh := b.Submit(t, stale, "approve", nil).Want(t, http.StatusConflict, "switched off", "The risky", "1 record to remove", "192.0.2.1")
	c.WantAnswer(t, "shown.example.com", dns.TypeA, "192.0.2.1")
	if got := b.Submit(t, fresh, "approve", nil).Location(t).String(); got != "https://app.shop.example/done?x=1&state=a+b#/step" {
		t.Errorf("returned to %s", got)
	}
	c.WantAnswer(t, "shown.example.com", dns.TypeA, "192.0.2.2")
}

func TestOnlyTheGroupsAskedForAreApplied(t *testing.T) {
	c := syncCaddy(t)
	b := c.SignIn(t, testcaddy.Owner)
	b.Submit(t, b.Get(t, applyURL("groups", "domain=groups.example.com&groupId=a,c")), "approve", nil).Want(t, http.StatusOK)
	c.WantAnswer(t, "groups.example.com", dns.TypeTXT, `"a"`, `"c"`)
}

func TestARefusalReturnsWithItsReason(t *testing.T) {
	c := syncCaddy(t)
	b := c.SignIn(t, testcaddy.Owner)
	for _, test := range []struct {
		query      string
		status     int
		code, text string
	}{
		{"domain=example.com&ip=192.0.2.1", http.StatusOK, "access_denied", "user_cancel"},
		{"domain=example.net&ip=192.0.2.1", http.StatusForbidden, "access_denied", "cannot"},
		{"domain=example.com", http.StatusBadRequest, "invalid_request", "ip"},
	} {
		page := b.Get(t, applyURL("site", test.query+"&host=refused&state=s&redirect_uri=https://other.example/")).Want(t, test.status)
		got := b.Submit(t, page, "deny", nil).Location(t).Query()
		if got.Get("error") != test.code || !strings.Contains(got.Get("error_description"), test.text) || got.Get("state") != "s" {
			t.Errorf("%s: returned with %v", test.query, got)
		}
	}
	c.WantAnswer(t, "refused.example.com", dns.TypeA)
}

func TestAFaultyRequestGetsAnErrorPage(t *testing.T) {
	b := syncCaddy(t).SignIn(t, testcaddy.Owner)
	const good = "domain=example.com&ip=192.0.2.1"
	for _, test := range []struct {
		service, query string
		status         int
		text           string
	}{
		{"site", good + "&redirect_uri=https://notshop.example/", http.StatusForbidden, "syncRedirectDomain"},
		{"site", good + "&redirect_uri=https://shop.example.org/&sig=AAAA&key=k", http.StatusForbidden, "syncRedirectDomain"},
		{"site", good + "&redirect_uri=https://shop.example@example.org/", http.StatusBadRequest, "user or password"},
		{"site", good + "&ip=192.0.2.2", http.StatusBadRequest, "more than once"},
		{"site", "ip=192.0.2.1", http.StatusBadRequest, "domain is missing"},
		{"groups", good + "&groupId=d", http.StatusBadRequest, "selects no record: expected one of a, b, c"},
		{"risky", good, http.StatusBadRequest, "host"},
		{"risky", good + "&host=x&providerName=%E2%80%AEa", http.StatusBadRequest, "plain text"},
		{"blocked", good, http.StatusForbidden, "syncBlock"},
		{"forward", good, http.StatusNotFound, "redirects"},
	} {
		page := b.Get(t, applyURL(test.service, test.query)).Want(t, test.status, test.text)
		if strings.Contains(page.Body, `value="approve"`) {
			t.Errorf("%s can be approved", page.URL)
		}
	}
}

func TestApprovalNeedsTheFormsToken(t *testing.T) {
	c := syncCaddy(t)
	b := c.SignIn(t, testcaddy.Owner)
	page := b.Get(t, applyURL("site", "domain=example.com&host=forged&ip=192.0.2.1"))
	b.Submit(t, page, "approve", url.Values{"csrf": {"other"}}).Want(t, http.StatusForbidden)
	b.Submit(t, page, "approve", url.Values{"shown": {""}}).Want(t, http.StatusConflict)
	c.WantAnswer(t, "forged.example.com", dns.TypeA)
}

func TestRedirectAddressesSwitchOnSuchTemplatesBesideTheOtherDirective(t *testing.T) {
	c := testcaddy.Start(t, testcaddy.Config{
		Files: syncTemplates, Env: []string{"PUBLIC_IP=192.0.2.80"},
		Site: "namedrop\nnamedrop_domain_connect {\ntemplates .\nbase_path /\nredirect {env.PUBLIC_IP} 2001:db8::80\n}",
	})
	b := c.SignIn(t, testcaddy.Owner)
	page := b.Get(t, strings.TrimPrefix(applyURL("forward", "domain=example.com&host=go"), "/domain-connect"))
	b.Submit(t, page.Want(t, http.StatusOK, "https://shop.example/x"), "approve", nil).Want(t, http.StatusOK)
	c.WantAnswer(t, "go.example.com", dns.TypeA, "192.0.2.80")
	c.WantAnswer(t, "go.example.com", dns.TypeAAAA, "2001:db8::80")
	c.Reload(t, testcaddy.Config{Site: "namedrop_domain_connect {\ntemplates .\nredirect 192.0.2.80\n}\nnamedrop_redirects"})
	if got := strings.Count(c.Log(), "no site has the directive namedrop_redirects"); got != 1 {
		t.Errorf("got %d warnings, want one, for the config without namedrop_redirects", got)
	}

	for option, want := range map[string]string{
		"":                  "needs a folder of templates",
		"templates missing": "missing",
		"templates .\nclient a {env.UNSET} https://a.example":                     "secret of client a",
		"templates .\nclient a b https://a.example\nclient a c https://a.example": "listed twice",
	} {
		result := c.TryReload(t, testcaddy.Config{Site: "namedrop_domain_connect {\n" + option + "\n}"})
		if result.ExitCode == 0 || !strings.Contains(result.Stderr, want) {
			t.Errorf("%q: got %+v, want %q", option, result, want)
		}
	}
}
