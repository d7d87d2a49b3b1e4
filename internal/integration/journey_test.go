package integration

import (
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

const (
	clientID    = "https://app.example.org"
	redirectURI = clientID + "/callback"
)

type tokens struct {
	Access  string `json:"access_token"`
	Refresh string `json:"refresh_token"`
}

// approve signs the owner in by password and gives the app blog.example.com.
func approve(t *testing.T, browser *testcaddy.Browser) (code string) {
	t.Helper()
	signIn := browser.Get(t, "/namedrop/authorize?"+url.Values{
		"response_type": {"code"}, "client_id": {clientID}, "redirect_uri": {redirectURI},
		"scope": {"namedrop-hosts namedrop-mail"}, "state": {"xyz"},
	}.Encode())
	consent := browser.SignIn(t, signIn, testcaddy.Owner, testcaddy.Password).Want(t, http.StatusOK, "app.example.org")
	back := browser.Submit(t, consent, "approve", url.Values{"domain": {testcaddy.Zone}, "host": {"blog"}}).Location(t)
	if !strings.HasPrefix(back.String(), redirectURI+"?") || back.Query().Get("state") != "xyz" {
		t.Fatalf("the owner was sent to %s", back)
	}
	return back.Query().Get("code")
}

func TestAnApprovedAppSetsRecordsThatOutlastARestartUntilItIsRevoked(t *testing.T) {
	c := testcaddy.Start(t, testcaddy.Config{})
	browser := c.Browser()
	code := approve(t, browser)
	var app tokens
	c.PostForm(t, "/namedrop/token", url.Values{
		"grant_type": {"authorization_code"}, "code": {code}, "client_id": {clientID}, "redirect_uri": {redirectURI},
	}).Want(t, http.StatusOK).Decode(t, &app)

	c.Call(t, "set-records", app.Access,
		testcaddy.Record{Type: "A", Value: "192.0.2.1"},
		testcaddy.Record{Type: "MX", Value: "mail.example.net", Priority: 10},
	).Want(t, http.StatusOK)
	wantRecords := func() {
		t.Helper()
		c.WantAnswer(t, "blog.example.com", dns.TypeA, "192.0.2.1")
		c.WantAnswer(t, "blog.example.com", dns.TypeMX, "10 mail.example.net.")
	}
	wantRecords()

	c.Restart(t)
	wantRecords()
	c.Call(t, "get-records", app.Access).Want(t, http.StatusOK, "192.0.2.1")
	browser.Get(t, "/namedrop/").Want(t, http.StatusOK, "Signed in as")

	c.PostForm(t, "/namedrop/revoke", url.Values{"token": {app.Refresh}, "client_id": {clientID}}).Want(t, http.StatusOK)
	setAddress(t, c, app.Access, "192.0.2.2").Want(t, http.StatusUnauthorized)
	c.PostForm(t, "/namedrop/token", url.Values{
		"grant_type": {"refresh_token"}, "refresh_token": {app.Refresh}, "client_id": {clientID},
	}).Want(t, http.StatusBadRequest, "invalid_grant")
	wantRecords()

	c.Stop(t)
	wantNoTrace(t, c, code, app.Access, app.Refresh, testcaddy.Password)
}

// wantNoTrace looks for secrets in the log, the storage and the saved config.
func wantNoTrace(t *testing.T, c *testcaddy.Caddy, secrets ...string) {
	t.Helper()
	files := os.DirFS(c.Dir)
	err := fs.WalkDir(files, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := fs.ReadFile(files, path)
		for _, secret := range secrets {
			if strings.Contains(string(data), secret) {
				t.Errorf("%s holds the secret %q", path, secret)
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}
