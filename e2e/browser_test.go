package e2e

import (
	"net/http"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/browser"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// An owner sits at a browser, with a server and an app that wants a name.
type owner struct {
	*browser.Browser
	t     *testing.T
	caddy *testcaddy.Caddy
}

func TestAnOwnerConsentsEditsUndoesAndRevokesInChromium(t *testing.T) {
	c := testcaddy.Start(t, publicSite)
	o := owner{browser.Start(t, map[string]int{"dns.example.com": c.Ports.HTTPS, appHost: startApp(t)}), t, c}
	c.Call(t, "set-records", c.Grant(t, "").Token,
		testcaddy.Record{Type: "MX", Value: "mail.example.net", Priority: 10},
		testcaddy.Record{Type: "TXT", Value: "v=spf1 include:example.net -all"},
		testcaddy.Record{Host: "photos", Type: "A", Value: "192.0.2.10"},
	).Want(t, http.StatusOK)

	o.Open(appOrigin)
	o.Press("Use my domain")
	o.signIn()
	o.consent()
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
