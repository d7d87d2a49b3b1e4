package domainconnect_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

const (
	asyncProvider = "/domain-connect/v2/domainTemplates/providers/async.example"
	asyncCallback = "https://async.example/back?app=1"
	asyncSecret   = "s3cret+of/async"
	tokenURL      = "/domain-connect/v2/oauth/access_token"
	credentials   = `{"client_id":"async.example","client_secret":"` + asyncSecret + `"}`
)

func asyncTemplate(service, more, records string) string {
	return fmt.Sprintf(`{"providerId":"async.example","providerName":"Async <Inc>","serviceId":%q,"serviceName":"The %s",%s"records":[%s]}`,
		service, service, more, records)
}

func asyncConfig(failures string) testcaddy.Config {
	return testcaddy.Config{
		App: "user bob %HASH%\nlimits {\nsign_in_failures " + failures + "\n}",
		Env: []string{"ASYNC_SECRET=" + asyncSecret},
		Site: `namedrop
			namedrop_domain_connect {
				templates %DIR%
				client async.example {env.ASYNC_SECRET} https://async.example/first ` + asyncCallback + `
				client other.example another-secret ` + asyncCallback + `
			}`,
		Files: map[string]string{
			"async.example.site.json": asyncTemplate("site", `"syncBlock":true,`,
				`{"type":"A","host":"@","pointsTo":"%IP%","ttl":600,"groupId":"web"},
				{"type":"TXT","host":"_note","data":"note=%note%","ttl":600,"groupId":"note"}`),
			"async.example.shop.json":  asyncTemplate("shop", `"hostRequired":true,`, `{"type":"CNAME","host":"@","pointsTo":"shop.async.example","ttl":600}`),
			"async.example.mail.json":  asyncTemplate("mail", "", `{"type":"MX","host":"@","pointsTo":"mx.async.example","priority":10,"ttl":600}`),
			"async.example.proof.json": asyncTemplate("proof", `"multiInstance":true,`, `{"type":"TXT","host":"@","data":"proof=%id%","ttl":600}`),
		},
	}
}

var (
	asyncCaddy = testcaddy.Shared(asyncConfig("off"))
	asyncHosts atomic.Int64
)

// asyncApp is the registered client, with a host of its own in the shared Caddy.
type asyncApp struct {
	*testcaddy.Caddy
	t          *testing.T
	host, name string
	Access     string `json:"access_token"`
	Refresh    string `json:"refresh_token"`
}

func newAsyncApp(t *testing.T) *asyncApp {
	t.Helper()
	host := fmt.Sprint("a", asyncHosts.Add(1))
	return &asyncApp{Caddy: asyncCaddy(t), t: t, host: host, name: host + ".example.com"}
}

// consentURL takes pairs of names and values, which replace the usual ones.
func (a *asyncApp) consentURL(pairs ...string) string {
	query := url.Values{
		"client_id": {"async.example"}, "redirect_uri": {asyncCallback}, "state": {"a&b c"},
		"scope": {"site"}, "domain": {"example.com"}, "host": {a.host},
	}
	for i := 0; i < len(pairs); i += 2 {
		query.Set(pairs[i], pairs[i+1])
	}
	return asyncProvider + "?" + query.Encode()
}

func (a *asyncApp) answer(target, button string) url.Values {
	a.t.Helper()
	browser := a.SignIn(a.t, testcaddy.Owner)
	return browser.Submit(a.t, browser.Get(a.t, target).Want(a.t, http.StatusOK), button, nil).Location(a.t).Query()
}

func (a *asyncApp) code(pairs ...string) string {
	a.t.Helper()
	return a.answer(a.consentURL(pairs...), "approve").Get("code")
}

// tokens calls the token endpoint as domainconnect_python does.
func (a *asyncApp) tokens(query string) testcaddy.Response {
	a.t.Helper()
	return a.Do(a.t, http.MethodPost, tokenURL+"?"+query+"&redirect_uri="+url.QueryEscape(asyncCallback), credentials, "Content-Type: application/json")
}

func (a *asyncApp) connect(pairs ...string) *asyncApp {
	a.t.Helper()
	a.tokens("grant_type=authorization_code&code="+a.code(pairs...)).Want(a.t, http.StatusOK, `"token_type":"bearer"`, `"expires_in":3600`).Decode(a.t, a)
	return a
}

// call posts to a path such as "site/apply", for the app's host.
func (a *asyncApp) call(path, query string) testcaddy.Response {
	a.t.Helper()
	return a.post(path+"?domain=example.com&host="+a.host+"&"+query, "")
}

func (a *asyncApp) post(target, body string) testcaddy.Response {
	a.t.Helper()
	return a.Do(a.t, http.MethodPost, asyncProvider+"/services/"+target, body, "Authorization: Bearer "+a.Access)
}

func (a *asyncApp) ownerSets(record testcaddy.Record) {
	a.t.Helper()
	a.Call(a.t, "set-records", a.Grant(a.t, a.host).Token, record).Want(a.t, http.StatusOK)
}

func TestAsyncApplyAndRevert(t *testing.T) {
	a := newAsyncApp(t).connect()
	a.WantAnswer(t, a.name, dns.TypeA)
	var reply struct{ Message string } // domainconnect_python refuses a 204, and a body that is not JSON
	a.call("site/apply", "IP=192.0.2.1&note=a;b").Want(t, http.StatusOK).Decode(t, &reply)
	a.WantAnswer(t, a.name, dns.TypeA, "192.0.2.1")
	a.WantAnswer(t, "_note."+a.name, dns.TypeTXT, `"note=a;b"`)

	a.call("site/apply", "IP=192.0.2.2&groupId=web").Want(t, http.StatusOK)
	a.WantAnswer(t, a.name, dns.TypeA, "192.0.2.2")
	a.WantAnswer(t, "_note."+a.name, dns.TypeTXT, `"note=a;b"`)

	a.call("site/revert", "").Want(t, http.StatusOK)
	a.WantAnswer(t, a.name, dns.TypeA)
	a.WantAnswer(t, "_note."+a.name, dns.TypeTXT)
	a.call("site/revert", "").Want(t, http.StatusNotFound, "not applied")
}

func TestAsyncConflictNeedsForce(t *testing.T) {
	for _, force := range []string{"1", "true", "True"} {
		a := newAsyncApp(t).connect()
		a.ownerSets(testcaddy.Record{Type: "A", Value: "192.0.2.9"})
		for _, gentle := range []string{"", "&force=0", "&force=false"} {
			a.call("site/apply", "IP=192.0.2.1&note=x"+gentle).Want(t, http.StatusConflict,
				`"code":"409"`, `"records":[{"type":"A","host":"`+a.host+`","data":"192.0.2.9"}]`)
		}
		a.WantAnswer(t, a.name, dns.TypeA, "192.0.2.9")
		a.WantAnswer(t, "_note."+a.name, dns.TypeTXT)
		a.call("site/apply", "IP=192.0.2.1&note=x&force="+force).Want(t, http.StatusOK)
		a.WantAnswer(t, a.name, dns.TypeA, "192.0.2.1")
	}
}

func TestAsyncParametersMayBeInTheBody(t *testing.T) {
	a := newAsyncApp(t).connect()
	a.ownerSets(testcaddy.Record{Type: "A", Value: "192.0.2.9"})
	a.post("site/apply?host=&IP=192.0.2.1", "\ufeff"+`{"domain":"Example.COM.","host":"`+strings.ToUpper(a.host)+
		`","IP":"192.0.2.1","note":12345678901234567890,"force":1,"groupId":null}`).Want(t, http.StatusOK)
	a.WantAnswer(t, "_note."+a.name, dns.TypeTXT, `"note=12345678901234567890"`)
	a.post("site/revert", `{"domain":"example.com","host":"`+a.host+`"}`).Want(t, http.StatusOK)
	a.WantAnswer(t, a.name, dns.TypeA)
}

func TestAsyncFaultyCallChangesNothing(t *testing.T) {
	a := newAsyncApp(t).connect()
	at := "site/apply?domain=example.com&host=" + a.host + "&note=x"
	for _, c := range []struct{ target, body, want string }{
		{at, "", "IP"},
		{at + "&IP=192.0.2.999", "", "192.0.2.999"},
		{at + "&IP=192.0.2.1&force=perhaps", "", "force"},
		{at + "&IP=192.0.2.1", `{"IP":"192.0.2.2"}`, "twice"},
		{at, `{"IP":["192.0.2.1"]}`, "must be a string"},
		{at, `{"IP":`, "JSON"},
		{"site/apply?IP=192.0.2.1&note=x", "", "domain is missing"},
	} {
		a.post(c.target, c.body).Want(t, http.StatusBadRequest, `"code":"400"`, c.want)
	}
	a.WantAnswer(t, "_note."+a.name, dns.TypeTXT)
}

func TestAsyncRevertOfOneInstanceOrAll(t *testing.T) {
	a := newAsyncApp(t).connect("scope", "proof")
	for _, id := range []string{"1", "2", "3"} {
		a.call("proof/apply", "id="+id+"&instanceId=i"+id).Want(t, http.StatusOK)
	}
	a.call("proof/revert", "instanceId=i2").Want(t, http.StatusOK)
	a.WantAnswer(t, a.name, dns.TypeTXT, `"proof=1"`, `"proof=3"`)
	a.call("proof/revert", "").Want(t, http.StatusOK)
	a.WantAnswer(t, a.name, dns.TypeTXT)
}

func TestAsyncTokenReachesOnlyApprovedTemplatesAndHosts(t *testing.T) {
	a := newAsyncApp(t)
	a.connect("scope", "mail proof", "domain", a.name, "host", "one, two,")
	for _, host := range []string{"one", "two", ""} {
		a.post("mail/apply?domain="+a.name+"&host="+host, "").Want(t, http.StatusOK)
	}
	a.WantAnswer(t, "two."+a.name, dns.TypeMX, "10 mx.async.example.")
	a.call("proof/apply", "id=1").Want(t, http.StatusOK)
	for _, target := range []string{
		"mail/apply?host=three&domain=" + a.name, "mail/apply?host=x.one&domain=" + a.name, "mail/apply?domain=example.com",
		"mail/revert?domain=example.com", "site/apply?IP=192.0.2.1&note=x&domain=" + a.name,
	} {
		a.post(target, "").Want(t, http.StatusForbidden)
	}
	a.Call(t, "get-records", a.Access).Want(t, http.StatusUnauthorized)
	for _, a.Access = range []string{"", a.Refresh, a.Grant(t, a.host).Token} {
		if reply := a.call("mail/apply", "").Want(t, http.StatusUnauthorized); reply.Header.Get("WWW-Authenticate") == "" {
			t.Error("a 401 has no challenge")
		}
	}
}

func TestAsyncConsentShowsTemplatesHostsAndConflicts(t *testing.T) {
	a := newAsyncApp(t)
	a.ownerSets(testcaddy.Record{Type: "MX", Value: "old.example.net", Priority: 5})
	page := a.SignIn(t, testcaddy.Owner).Get(t, a.consentURL("scope", "site mail", "providerName", "Unshared"))
	page.Want(t, http.StatusOK, "Async &lt;Inc&gt;", "The site", "The mail", a.name, "mx.async.example", "old.example.net", "values later")
	if strings.Contains(page.Text(t), "Unshared") {
		t.Error("the page shows a name that the template does not share")
	}
	a.SignIn(t, "bob").Get(t, a.consentURL()).Want(t, http.StatusForbidden, a.name)
}

func TestAsyncConsentWithTheServiceInThePath(t *testing.T) {
	a := newAsyncApp(t)
	target := strings.Replace(a.consentURL("scope", "mail", "domain", a.name, "host", ""), "?", "/services/mail?", 1)
	answer := a.answer(target, "approve")
	if answer.Get("state") != "a&b c" || answer.Get("app") != "1" {
		t.Errorf("the answer is %v", answer)
	}
	a.tokens("grant_type=authorization_code&code="+answer.Get("code")).Want(t, http.StatusOK).Decode(t, a)
	a.post("mail/apply?domain="+a.name, "").Want(t, http.StatusOK)
	a.WantAnswer(t, a.name, dns.TypeMX, "10 mx.async.example.")
}

func TestAsyncSubdomainAsDomainCountsAsAHost(t *testing.T) {
	a := newAsyncApp(t)
	a.connect("scope", "shop", "domain", a.name, "host", "")
	a.post("shop/apply?domain="+a.name, "").Want(t, http.StatusOK)
	a.WantAnswer(t, a.name, dns.TypeCNAME, "shop.async.example.")
}

func TestAsyncConsentRedirectsOnlyToRegisteredURIs(t *testing.T) {
	a := newAsyncApp(t)
	browser := a.SignIn(t, testcaddy.Owner)
	for _, uri := range []string{"", "https://async.example/back", asyncCallback + "&x=1", "https://async.example/first/", "http://async.example/first"} {
		browser.Get(t, a.consentURL("redirect_uri", uri)).Want(t, http.StatusBadRequest, "redirect_uri")
	}
	browser.Get(t, a.consentURL("client_id", "stranger.example")).Want(t, http.StatusBadRequest, "not registered")
}

func TestAsyncConsentTellsTheClientOfRefusals(t *testing.T) {
	a := newAsyncApp(t)
	check := func(answer url.Values, want string) {
		t.Helper()
		if answer.Get("error") != want || answer.Get("state") != "a&b c" || answer.Has("code") {
			t.Errorf("the answer is %v, want %s", answer, want)
		}
	}
	check(a.answer(a.consentURL(), "deny"), "access_denied")
	browser := a.SignIn(t, testcaddy.Owner)
	for _, c := range []struct{ name, value, want string }{
		{"scope", "", "invalid_scope"},
		{"scope", "site unknown", "invalid_scope"},
		{"response_type", "token", "unsupported_response_type"},
		{"domain", "", "invalid_request"},
		{"host", "www.example.net.", "invalid_request"},
	} {
		check(browser.Get(t, a.consentURL(c.name, c.value)).Location(t).Query(), c.want)
	}
}

func TestAsyncGrantIsRevokedWithItsServicesInTheConsole(t *testing.T) {
	a := &asyncApp{Caddy: testcaddy.Start(t, asyncConfig("off")), t: t, host: "post"}
	a.connect("scope", "mail").call("mail/apply", "").Want(t, http.StatusOK)
	const allowed = "apply and revert the Domain Connect template mail of async.example on post.example.com"
	if list := a.Run(t, "", "namedrop", "grants", "list"); !strings.Contains(list.Stdout, "  post.example.com  token  template:async.example/mail  ") {
		t.Errorf("got %+v", list)
	}
	b := a.SignIn(t, testcaddy.Owner)
	apps := b.Get(t, "/namedrop/apps").Want(t, http.StatusOK, allowed)
	page := b.Get(t, linkTo(t, apps, "/apps/revoke")).Want(t, http.StatusOK, allowed)
	b.Submit(t, page, "Revoke", url.Values{"records": {"remove"}}).Want(t, http.StatusOK)
	a.WantAnswer(t, "post.example.com", dns.TypeMX)
	b.Get(t, "/namedrop/history").Want(t, http.StatusOK, allowed, "disconnected")
	if history := a.Run(t, "", "namedrop", "history"); !strings.Contains(history.Stdout, "revoked access to "+allowed) {
		t.Errorf("got %+v", history)
	}
}
