package testcaddy

import (
	"maps"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"slices"
	"testing"
)

// Browser keeps cookies, submits forms, and follows redirects as long as they
// stay at one origin. So a redirect to an app is returned, not followed.
type Browser struct {
	Jar http.CookieJar
	// Headers go with every request, as in [Caddy.Do], and replace the browser's own.
	Headers []string

	caddy *Caddy
}

// Browser returns a browser without cookies.
func (c *Caddy) Browser() *Browser {
	jar, _ := cookiejar.New(nil) // it never fails
	return &Browser{Jar: jar, caddy: c}
}

// SignIn returns a browser in which the user has opened a sign-in link.
func (c *Caddy) SignIn(t testing.TB, user string) *Browser {
	t.Helper()
	b := c.Browser()
	b.Get(t, c.LoginLink(t, user)).Want(t, http.StatusOK, "Signed in as")
	return b
}

// Get opens a URL, or a path on the site.
func (b *Browser) Get(t testing.TB, target string) Response {
	t.Helper()
	return b.follow(t, b.Do(t, http.MethodGet, target, ""))
}

// Do sends one request with the cookies, and follows no redirect.
func (b *Browser) Do(t testing.TB, method, target, body string, headers ...string) Response {
	t.Helper()
	client := *b.caddy.Client
	client.Jar = b.Jar
	return b.caddy.send(t, &client, method, target, body, slices.Concat([]string{"Accept: text/html"}, headers, b.Headers))
}

func (b *Browser) follow(t testing.TB, r Response) Response {
	t.Helper()
	for range 10 {
		if r.Header.Get("Location") == "" || origin(r.Location(t)) != origin(r.URL) {
			return r
		}
		r = b.Do(t, http.MethodGet, r.Location(t).String(), "")
	}
	t.Fatalf("%s: too many redirects", r.URL)
	return r
}

func origin(u *url.URL) string { return u.Scheme + "://" + u.Host }

// Submit presses the page's first button with that label or value. The fields
// replace what its form holds, and must be in it.
func (b *Browser) Submit(t testing.TB, page Response, button string, fields url.Values) Response {
	t.Helper()
	form := page.Form(t, button)
	for name := range fields {
		if !form.names[name] {
			t.Fatalf("%s: the form has no field %q:\n%s", page.URL, name, page.Body)
		}
	}
	maps.Copy(form.Values, fields)
	if form.Method == http.MethodGet {
		form.Action.RawQuery = form.Values.Encode()
		return b.Get(t, form.Action.String())
	}
	return b.follow(t, b.Do(t, form.Method, form.Action.String(), form.Values.Encode(),
		formType, "Origin: "+origin(page.URL), "Sec-Fetch-Site: same-origin"))
}

// SignIn fills in the sign-in page, and returns the page that follows.
func (b *Browser) SignIn(t testing.TB, page Response, user, password string) Response {
	t.Helper()
	return b.Submit(t, page, "Sign in", url.Values{"user": {user}, "password": {password}})
}

// Approve gives an app a name on NameDrop's consent page, and returns the
// address that the browser is sent back to.
func (b *Browser) Approve(t testing.TB, authorizeURL, domain, host string) *url.URL {
	t.Helper()
	page := b.Get(t, authorizeURL).Want(t, http.StatusOK)
	return b.Submit(t, page, "approve", url.Values{"domain": {domain}, "host": {host}}).Location(t)
}
