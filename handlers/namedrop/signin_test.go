package namedrop_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func wantUser(t *testing.T, b *testcaddy.Browser, user string) {
	t.Helper()
	want := "<h1>Sign in</h1>"
	if user != "" {
		want = "Signed in as <strong>" + user + "</strong>"
	}
	b.Get(t, "/namedrop/").Want(t, http.StatusOK, want)
}

func TestPasswordLeadsBackToTheConsentPage(t *testing.T) {
	b := shared(t).Browser()
	page := b.Get(t, authorizeURL())
	for _, wrong := range [][2]string{{"alice", "wrong"}, {"alice", ""}, {"nobody", testcaddy.Password}, {"", ""}} {
		page = b.SignIn(t, page, wrong[0], wrong[1]).Want(t, http.StatusUnauthorized, `role="alert"`)
	}
	b.SignIn(t, page, " Alice ", testcaddy.Password).Want(t, http.StatusOK, "asks to use your domain")
}

func TestLinkWorksOnceAndLeadsBackToTheConsentPage(t *testing.T) {
	c := shared(t)
	b, late, link := c.Browser(), c.Browser(), c.LoginLink(t, "alice")
	b.Get(t, authorizeURL())
	b.Get(t, link).Want(t, http.StatusOK, "asks to use your domain")
	late.Get(t, link).Want(t, http.StatusUnauthorized)
	wantUser(t, late, "")
}

func TestLinkOpenedByAnotherSiteAsksFirst(t *testing.T) {
	c := shared(t)
	b, link := c.Browser(), c.LoginLink(t, "alice")
	b.Do(t, http.MethodHead, link, "").Want(t, http.StatusOK)
	page := b.Do(t, http.MethodGet, link, "", "Sec-Fetch-Site: cross-site")
	wantUser(t, b, "")
	b.Submit(t, page, "Sign in", nil)
	wantUser(t, b, "alice")
}

func TestSignInIsRefusedFromAnotherOrigin(t *testing.T) {
	b := shared(t).Browser()
	b.Headers = []string{"Origin: " + appID}
	b.SignIn(t, b.Get(t, "/namedrop/login"), "alice", testcaddy.Password).Want(t, http.StatusForbidden)
	wantUser(t, b, "")
}

func TestSignInNeverLeadsToAnotherSite(t *testing.T) {
	c := shared(t)
	for _, next := range []string{appID, "//app.example.org", `/\app.example.org`, "/\t/app.example.org"} {
		form := url.Values{"user": {"alice"}, "password": {testcaddy.Password}, "next": {next}}
		wantHeader(t, c.PostForm(t, "/namedrop/login", form), "Location", "/namedrop/")
	}
}

func TestSignInSurvivesARestartAndSignOutEndsIt(t *testing.T) {
	t.Parallel()
	c := testcaddy.Start(t, testcaddy.Config{})
	b, copied := c.SignIn(t, "alice"), c.Browser()
	consent := b.Get(t, authorizeURL())
	copied.Jar.SetCookies(consent.URL, b.Jar.Cookies(consent.URL))
	c.Kill(t)
	c.Start(t)
	wantUser(t, copied, "alice")
	tokensOf(t, swap(t, c, b.Submit(t, consent, "approve", nil).Location(t).Query().Get("code")))

	b.Submit(t, consent, "Sign out", nil)
	wantUser(t, b, "")
	wantUser(t, copied, "")
	c.Restart(t)
	wantUser(t, copied, "")
}

func TestOwnerWithoutAUserLineHasNoPassword(t *testing.T) {
	t.Parallel()
	c := testcaddy.Start(t, testcaddy.Config{App: "zone example.org {\nowner carol\n}"})
	for _, password := range []string{"", "carol", testcaddy.Password} {
		c.PostForm(t, "/namedrop/login", url.Values{"user": {"carol"}, "password": {password}}).Want(t, http.StatusUnauthorized)
	}
	wantUser(t, c.SignIn(t, "carol"), "carol")
}

func TestCookiesOnHTTPSAreForThisHostOnly(t *testing.T) {
	t.Parallel()
	c := testcaddy.Start(t, testcaddy.Config{Host: "dns.example.com", HTTPS: true})
	cookie, err := http.ParseSetCookie(c.Do(t, http.MethodGet, c.LoginLink(t, "alice"), "").Header.Get("Set-Cookie"))
	if err != nil {
		t.Fatal(err)
	}
	bare, prefixed := strings.CutPrefix(cookie.Name, "__Host-")
	if !prefixed || !cookie.Secure || !cookie.HttpOnly || cookie.Path != "/" || cookie.Domain != "" {
		t.Errorf("got the cookie %s", cookie)
	}
	for name, user := range map[string]string{cookie.Name: "alice", bare: ""} {
		b := c.Browser()
		b.Headers = []string{"Cookie: " + name + "=" + cookie.Value}
		wantUser(t, b, user)
	}
}
