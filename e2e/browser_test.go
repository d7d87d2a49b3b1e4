package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/browser"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// markup would break out of an attribute, and make elements that no page has.
const markup = `'><img src=x onerror=alert(1)><script>alert(2)</script>&amp;`

// An owner sits at a browser, with a server and an app that wants a name.
type owner struct {
	*browser.Browser
	t     *testing.T
	caddy *testcaddy.Caddy
}

func TestAnOwnerConsentsEditsUndoesAndRevokesInChromium(t *testing.T) {
	c := testcaddy.Start(t, publicSite)
	o := owner{browser.Start(t, map[string]int{"dns.example.com": c.Ports.HTTPS, appHost: startApp(t)}), t, c}

	o.Open(consoleURL)
	o.signIn()
	o.addRecords()
	o.Press("Sign out")

	o.Open(appOrigin)
	o.Press("Use my domain")
	o.signIn()
	token := o.consent()

	o.edit()
	o.undo()
	o.createToken()
	o.revoke(token)
	o.claimAndImport()
}

func (o owner) signIn() {
	o.Review("sign-in")
	o.Fill("user", testcaddy.Owner)
	o.Fill("password", "wrong")
	o.Press("Sign in")
	o.Want("password is wrong")
	o.Fill("password", testcaddy.Password)
	o.Press("Sign in")
}

// consent returns the app's token, with which it has set an address.
func (o owner) consent() string {
	o.Want(appHost + " asks to use your domain")
	o.Fill("host", "photos")
	o.Press("Preview")
	o.Want("The app gets photos.example.com", "192.0.2.10")
	o.Review("consent")
	o.Press("Approve")
	token := swapCode(o.t, o.caddy, o.Browser)
	o.caddy.Call(o.t, "set-records", token, testcaddy.Record{Type: "A", Value: "198.51.100.7"}).Want(o.t, http.StatusOK)
	o.caddy.WantAnswer(o.t, "photos.example.com", dns.TypeA, "198.51.100.7")
	return token
}

func (o owner) openRecords() {
	o.Open(consoleURL)
	o.Press("example.com")
}

func (o owner) add(host, recordType, value string) {
	o.Fill("host", host)
	o.Fill("type", recordType)
	o.Fill("value", value)
	o.Press("Add")
}

func (o owner) addRecords() {
	o.Review("names")
	o.Press("Apps")
	o.Review("no-apps")
	o.openRecords()
	o.add("@", "MX", "10 mail.example.org")
	o.add("@", "TXT", "v=spf1 mx -all")
	o.add("www", "CNAME", "photos.example.com")
	o.add("photos", "A", "192.0.2")
	if o.Count(`[name=value][aria-invalid][value="192.0.2"]:focus`) != 1 {
		o.t.Errorf("the wrong value is not kept, marked and in focus:\n%s", o.Text())
	}
	o.Review("wrong-value")
	o.Fill("value", "192.0.2.10")
	o.Press("Add")
	o.caddy.WantAnswer(o.t, "photos.example.com", dns.TypeA, "192.0.2.10")
}

func (o owner) wantMarkupAsText() {
	o.t.Helper()
	o.Want(markup)
	if n := o.Count("img, script"); n > 0 {
		o.t.Errorf("markup has made %d elements in %s", n, o.URL())
	}
}

func (o owner) edit() {
	o.openRecords()
	o.Want("198.51.100.7", appHost, "Fixed")
	o.Review("records")
	o.add("note", "TXT", markup)
	o.wantMarkupAsText()
	o.caddy.WantAnswer(o.t, "note.example.com", dns.TypeTXT, `"`+markup+`"`)

	o.PressBeside(markup, "Edit")
	if o.Count(`[name=value][value="`+markup+`"]`) != 1 {
		o.t.Error("the field does not hold the record's value")
	}
	o.Review("edit")
	o.Fill("value", "second thoughts")
	o.Press("Save")
	o.caddy.WantAnswer(o.t, "note.example.com", dns.TypeTXT, `"second thoughts"`)
}

func (o owner) undo() {
	o.Press("History")
	o.wantMarkupAsText()
	o.PressBeside("second thoughts", "Undo")
	o.caddy.WantAnswer(o.t, "note.example.com", dns.TypeTXT, `"`+markup+`"`)
	o.Review("history")
}

func (o owner) createToken() {
	o.Press("Apps")
	o.Press("Create a token")
	o.Fill("label", markup)
	o.Fill("host", "home")
	o.Choose("scope", "namedrop-acme")
	o.Review("new-token")
	o.Press("Create token")
	o.Want("Your token for home.example.com")
	o.wantMarkupAsText()
	o.Review("token")
	o.Press("Done")
	o.wantMarkupAsText()
	o.Review("apps")
}

func (o owner) revoke(token string) {
	o.PressBeside(appHost, "Revoke")
	o.Choose("records", "remove")
	o.Review("revoke")
	o.Press("Revoke")
	o.caddy.Call(o.t, "get-records", token).Want(o.t, http.StatusUnauthorized)
	if left := o.caddy.Lookup(o.t, "photos.example.com", dns.TypeA); len(left) > 0 {
		o.t.Errorf("the app's address %v is still served", left)
	}

	o.PressBeside(markup, "Revoke")
	o.wantMarkupAsText()
	o.Press("Revoke")
	o.Want("No app can change your names")
}

func (o owner) claimAndImport() {
	file := filepath.Join(o.t.TempDir(), "zone.txt")
	if err := os.WriteFile(file, []byte("@ 300 A 192.0.2.20\r\nwww 300 CNAME @"), 0o600); err != nil {
		o.t.Fatal(err)
	}
	o.Press("Names")
	o.Fill("host", "alice")
	o.Press("Claim")
	o.Press("Import")
	o.Attach("file", file)
	o.Review("upload")
	o.Press("Show the difference")
	o.Want("2 records added")
	o.Review("import")
	o.Press("Apply")
	o.Want("The file is imported")
	o.caddy.WantAnswer(o.t, "alice.example.net", dns.TypeA, "192.0.2.20")
}
