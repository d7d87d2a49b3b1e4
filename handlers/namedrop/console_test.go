package namedrop_test

import (
	"bytes"
	"fmt"
	"html"
	"mime/multipart"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

const markup = `"><script>alert(1)</script>`

var openCaddy = testcaddy.Shared(testcaddy.Config{Zone: "open\nrecord fixed A 192.0.2.1", App: "user bob %HASH%\nuser carol %HASH%"})

// claimant is a user with a name of their own, so that tests stay apart.
type claimant struct {
	*testcaddy.Browser
	caddy      *testcaddy.Caddy
	t          *testing.T
	host, name string
}

// newClaimant has bob claim a name until the test ends.
func newClaimant(t *testing.T) claimant {
	t.Helper()
	c, host := openCaddy(t), newHost()
	u := claimant{c.SignIn(t, "bob"), c, t, host, host + ".example.com"}
	u.Submit(t, u.Get(t, "/namedrop/"), "Claim", url.Values{"host": {" " + strings.ToUpper(host)}}).Want(t, http.StatusOK, "The name is yours", "no records yet")
	t.Cleanup(func() {
		if page := u.page("/release"); page.Status == http.StatusOK {
			u.Submit(t, page, "release", nil).Want(t, http.StatusOK)
		}
	})
	return u
}

func (u claimant) page(path string) testcaddy.Response {
	return u.Get(u.t, "/namedrop"+path+"?name="+u.name)
}

func (u claimant) add(host, typ, value string) testcaddy.Response {
	return u.Submit(u.t, u.page("/name"), "Add", url.Values{"host": {host}, "type": {typ}, "value": {value}})
}

// find returns what the pattern's group matches first in the page.
func find(t *testing.T, page testcaddy.Response, pattern string) string {
	t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(page.Body)
	if match == nil {
		t.Fatalf("%s has no %s:\n%s", page.URL, pattern, page.Body)
	}
	return html.UnescapeString(match[1])
}

const editLink = `href="(/namedrop/name/edit[^"]*)"`

func (u claimant) editFirst() testcaddy.Response {
	return u.Get(u.t, find(u.t, u.page("/name"), editLink))
}

func (u claimant) createToken(label string) testcaddy.Response {
	fields := url.Values{"label": {label}, "scope": {"namedrop-hosts", "namedrop-acme"}, "expires": {"2999-01-01"}}
	return u.Submit(u.t, u.page("/apps/new"), "Create token", fields).Want(u.t, http.StatusOK)
}

func (u claimant) upload(csrf, text string) testcaddy.Response {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	_ = form.WriteField("csrf", csrf)
	file, _ := form.CreateFormFile("file", "a.zone")
	fmt.Fprint(file, text)
	_ = form.Close()
	return u.Do(u.t, http.MethodPost, "/namedrop/import?name="+u.name, body.String(), "Content-Type: "+form.FormDataContentType())
}

func (u claimant) csrf() string {
	return find(u.t, u.Get(u.t, "/namedrop/"), `name="csrf" value="(.*?)"`)
}

func wantNone(t *testing.T, page testcaddy.Response, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if strings.Contains(page.Body, text) {
			t.Errorf("%s holds %q", page.URL, text)
		}
	}
}

func TestConsoleAddsEditsDeletesAndUndoes(t *testing.T) {
	u := newClaimant(t)
	www := "www." + u.name
	u.add(" WWW. ", "a", " 192.0.2.7 ").Want(t, http.StatusOK, "The record is added", `"source">bob<`)
	u.caddy.WantAnswer(t, www, dns.TypeA, "192.0.2.7")
	afterAdding, stale := u.page("/history"), u.editFirst()

	u.Submit(t, u.editFirst(), "Save", url.Values{"value": {"192.0.2.8"}}).Want(t, http.StatusOK, "The record is saved")
	u.caddy.WantAnswer(t, www, dns.TypeA, "192.0.2.8")
	u.Submit(t, stale, "Save", nil).Want(t, http.StatusNotFound, "changed or deleted")
	u.Submit(t, afterAdding, "Undo", nil).Want(t, http.StatusConflict, `role="alert"`)

	u.Submit(t, u.editFirst(), "Delete", nil).Want(t, http.StatusOK, "no records yet")
	history := u.page("/history").Want(t, http.StatusOK, "192.0.2.7", "192.0.2.8", "90 days")
	u.Submit(t, history, "Undo", nil).Want(t, http.StatusOK, "The change is undone")
	u.caddy.WantAnswer(t, www, dns.TypeA, "192.0.2.8")
}

func TestConsoleShowsErrorsBesideTheFieldAndKeepsTheInput(t *testing.T) {
	u := newClaimant(t)
	u.add("taken", "CNAME", "example.net").Want(t, http.StatusOK)
	for _, bad := range [][2]string{
		{"host", "a b"}, {"host", "example.net."}, {"host", "taken"}, {"type", "nope"}, {"ttl", "-1"}, {"value", "192.0.2"},
	} {
		fields := url.Values{"host": {"new"}, "type": {"A"}, "ttl": {"60"}, "value": {"192.0.2.7"}}
		fields.Set(bad[0], bad[1])
		page := u.Submit(t, u.page("/name"), "Add", fields)
		if got := find(t, page, `id="(\w+)-problem"`); got != bad[0] || page.Status < 400 {
			t.Errorf("%q: got status %d, and a problem beside %s", bad, page.Status, got)
		}
		kept := page.Form(t, "Add").Values
		if kept.Del("csrf"); kept.Encode() != fields.Encode() {
			t.Errorf("%q: the form now holds %v", bad, kept)
		}
	}
}

func TestConsoleKeepsAValueThatAFieldCannotHold(t *testing.T) {
	u := newClaimant(t)
	u.add("@", "TXT", `"a\010b" "\255"`).Want(t, http.StatusOK)
	u.Submit(t, u.editFirst(), "Save", url.Values{"ttl": {"77"}}).Want(t, http.StatusOK, "77 s")
	u.caddy.WantAnswer(t, u.name, dns.TypeTXT, `"a\010b" "\255"`)
}

func TestConsoleShowsMarkupAsText(t *testing.T) {
	u := newClaimant(t)
	for _, page := range []testcaddy.Response{
		u.add("", "TXT", markup), u.add("", "A", markup), u.editFirst(), u.createToken(markup), u.page("/apps"), u.page("/history"),
		u.Get(t, "/namedrop/name?name="+u.name+"&q="+url.QueryEscape(markup)), u.upload(u.csrf(), "@ TXT <script>"),
	} {
		wantNone(t, page, "<script")
		find(t, page, "(&lt;script&gt;)")
	}
}

func TestConsoleTokenWorksUntilRevoked(t *testing.T) {
	for records, left := range map[string]string{"keep": "192.0.2.9", "remove": "no records yet"} {
		t.Run(records, func(t *testing.T) {
			u := newClaimant(t)
			u.Submit(t, u.page("/apps/new"), "Create token", url.Values{"expires": {"2001-01-01"}}).
				Want(t, http.StatusBadRequest, `id="scope-problem"`, `id="expires-problem"`)
			shown := u.createToken("router")
			token := find(t, shown, `id="token">(.*?)<`)
			shown.Want(t, http.StatusOK, "dns namedrop "+u.caddy.URL+"/namedrop "+token)
			u.caddy.Call(t, "set-records", token, record{Type: "A", Value: "192.0.2.9"}).Want(t, http.StatusOK)
			u.caddy.Do(t, http.MethodPost, find(t, shown, `curl (\S+)`), find(t, shown, `-d &#39;(.*?)&#39;`), find(t, shown, `-H &#39;(.*?)&#39;`), formType).
				Want(t, http.StatusOK, "192.0.2.9")
			u.page("/name").Want(t, http.StatusOK, `"source">router<`)

			apps := u.page("/apps").Want(t, http.StatusOK, "router", "namedrop-acme", "1 Jan 2999")
			wantNone(t, apps, token)
			u.Submit(t, u.Get(t, find(t, apps, `href="(/namedrop/apps/revoke.*?)"`)), "Revoke", url.Values{"records": {records}}).
				Want(t, http.StatusOK, "The access is revoked")
			u.caddy.Call(t, "get-records", token).Want(t, http.StatusUnauthorized)
			u.page("/name").Want(t, http.StatusOK, left)
		})
	}
}

func TestSendingTheTokenFormAgainCreatesNoSecondToken(t *testing.T) {
	u := newClaimant(t)
	form, fields := u.page("/apps/new"), url.Values{"scope": {"namedrop-hosts"}}
	u.Submit(t, form, "Create token", fields).Want(t, http.StatusOK, "ndt_")
	again := u.Submit(t, form, "Create token", fields).Want(t, http.StatusConflict, "created already")
	wantNone(t, again, "ndt_")
	if count := strings.Count(u.page("/apps").Body, "/apps/revoke"); count != 1 {
		t.Errorf("%d grants are listed, want 1", count)
	}
	u.Submit(t, again, "Create token", fields).Want(t, http.StatusOK, "ndt_")
}

func TestConsoleImportsOnlyWhatItShowed(t *testing.T) {
	u := newClaimant(t)
	u.upload(u.csrf(), "a A 192.0.2.1\nb A nonsense").Want(t, http.StatusBadRequest, `id="file-problem"`, "ine 2")
	preview := u.upload(u.csrf(), "\ufeffa a 192.0.2.1\r\n").Want(t, http.StatusOK, "1 record added, 0 records removed")
	u.add("late", "A", "192.0.2.2")
	preview = u.Submit(t, preview, "Apply these changes", nil).Want(t, http.StatusConflict, "1 record added, 1 record removed")
	u.caddy.WantAnswer(t, "late."+u.name, dns.TypeA, "192.0.2.2")
	u.Submit(t, preview, "Apply these changes", nil).Want(t, http.StatusOK, "The file is imported")
	u.caddy.WantAnswer(t, "a."+u.name, dns.TypeA, "192.0.2.1")
	u.Submit(t, preview, "Apply these changes", nil).Want(t, http.StatusNotFound, "applied already")
	u.upload(u.csrf(), u.page("/export").Want(t, http.StatusOK, "192.0.2.1").Body).Want(t, http.StatusOK, "Nothing would change")
}

func TestConsoleShowsProgressPagesAndSearchesALargeFile(t *testing.T) {
	u := newClaimant(t)
	var file strings.Builder
	for i := range 3000 {
		fmt.Fprintf(&file, "n%04d TXT %0100d\n", i, i)
	}
	preview := u.upload(u.csrf(), file.String()).Want(t, http.StatusOK, "<progress", "3,000 records added", "2,000 more records", "</html>")
	u.Submit(t, preview, "Apply these changes", nil).Want(t, http.StatusOK, "<progress", "The file is imported")
	first := u.page("/name").Want(t, http.StatusOK, "n0049", "Page 1 of 60")
	wantNone(t, first, "n0050")
	u.Get(t, "/namedrop/name"+find(t, first, `href="([^"]*)" rel="next"`)).Want(t, http.StatusOK, "n0050", "Page 2 of 60")
	u.Get(t, "/namedrop/name?page=99&name="+u.name).Want(t, http.StatusOK, "n2999", "Page 60 of 60")
	u.Submit(t, first, "Search", url.Values{"q": {" N2345 "}}).Want(t, http.StatusOK, "1 record found")
}

func TestConsoleRefusesForeignFormsAndOtherUsers(t *testing.T) {
	u := newClaimant(t)
	u.add("", "TXT", "private")
	u.createToken("private")
	edit, revoke := find(t, u.page("/name"), editLink), find(t, u.page("/apps"), `href="(/namedrop/apps/revoke.*?)"`)
	other := u
	other.Browser = u.caddy.SignIn(t, "carol")
	for _, form := range []testcaddy.Form{
		u.Get(t, edit).Form(t, "Delete"), u.Get(t, revoke).Form(t, "Revoke"), u.page("/history").Form(t, "Undo"),
		u.page("/release").Form(t, "release"), u.page("/name").Form(t, "Add"),
		u.upload(u.csrf(), "a A 192.0.2.1").Form(t, "Apply these changes"),
	} {
		target := form.Action.String()
		u.Do(t, http.MethodPost, target, form.Values.Encode(), formType, "Origin: "+appID).Want(t, http.StatusForbidden)
		form.Values.Set("csrf", other.csrf())
		u.Do(t, http.MethodPost, target, form.Values.Encode(), formType).Want(t, http.StatusForbidden)
		if got := other.Do(t, http.MethodPost, target, form.Values.Encode(), formType); got.Status < 400 {
			t.Errorf("%s: got status %d for another user", target, got.Status)
		}
	}
	u.upload(other.csrf(), "a A 192.0.2.1").Want(t, http.StatusForbidden)
	for _, path := range []string{"/", "/apps", "/history", "/name", "/export", "/release"} {
		wantNone(t, other.page(path), "private")
		u.caddy.Browser().Get(t, "/namedrop"+path).Want(t, http.StatusOK, "<h1>Sign in")
	}
	wantNone(t, other.page("/"), u.name)
	other.Get(t, edit).Want(t, http.StatusNotFound)
	other.Get(t, revoke).Want(t, http.StatusNotFound)
	u.caddy.WantAnswer(t, u.name, dns.TypeTXT, `"private"`)
}

func TestZoneOwnerSeesFixedRecordsAndTakesANameBack(t *testing.T) {
	u := newClaimant(t)
	token := find(t, u.createToken("router"), `id="token">(.*?)<`)
	owner := u.caddy.SignIn(t, "alice")
	fixed := owner.Get(t, "/namedrop/name?name=example.com&q=fixed").Want(t, http.StatusOK, ">Fixed<")
	wantNone(t, fixed, "/name/edit")
	link := find(t, owner.Get(t, "/namedrop/"), `href="(/namedrop/release\?name=`+u.name+`)"`)
	owner.Submit(t, owner.Get(t, link), "Take back", nil).Want(t, http.StatusOK, "free again")
	u.page("/name").Want(t, http.StatusNotFound)
	u.caddy.Call(t, "get-records", token).Want(t, http.StatusUnauthorized)
}

func TestNameIsClaimedInTheMiddleOfConsent(t *testing.T) {
	c, host := openCaddy(t), newHost()
	b, name := c.SignIn(t, "carol"), host+".example.com"
	page := b.Get(t, authorizeURL()).Want(t, http.StatusOK, "claim")
	for _, refused := range []string{"", "www", "fixed"} {
		if got := b.Submit(t, page, "approve", url.Values{"host": {refused}}); got.Status < 400 {
			t.Errorf("%q: got status %d", refused, got.Status)
		}
	}
	page = b.Submit(t, page, "preview", url.Values{"host": {host}}).Want(t, http.StatusOK, "Approving claims")
	wantNone(t, b.Get(t, "/namedrop/"), name)
	token := tokensOf(t, swap(t, c, b.Submit(t, page, "approve", nil).Location(t).Query().Get("code"))).Access
	c.Call(t, "set-records", token, record{Type: "A", Value: "192.0.2.9"}).Want(t, http.StatusOK)
	c.WantAnswer(t, name, dns.TypeA, "192.0.2.9")
	b.Submit(t, b.Get(t, "/namedrop/release?name="+name), "Release", nil).Want(t, http.StatusOK, "free again")
}

func TestUploadsStayWithinTheLimit(t *testing.T) {
	t.Parallel()
	c := testcaddy.Start(t, testcaddy.Config{App: "zone example.net {\nowner bob\n}\nlimits {\nzone_file 1000\n}"})
	alice := claimant{Browser: c.SignIn(t, "alice"), t: t, name: "example.com"}
	bob := claimant{Browser: c.SignIn(t, "bob"), t: t, name: "example.net"}
	file := "a TXT " + strings.Repeat("x", 200) + "\n;" + strings.Repeat("x", 400) + "\n"
	alice.upload(alice.csrf(), file+file).Want(t, http.StatusRequestEntityTooLarge, "zone_file")
	older, newer := alice.upload(alice.csrf(), file), bob.upload(bob.csrf(), file)
	alice.Submit(t, older, "Apply these changes", nil).Want(t, http.StatusNotFound, "choose the file again")
	bob.Submit(t, newer, "Apply these changes", nil).Want(t, http.StatusOK, "The file is imported")
}
