package e2e

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/browser"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// everyDoor is publicSite with all that adds to the console and its navigation.
func everyDoor() testcaddy.Config {
	config := publicSite
	config.Files = photoTemplates
	config.Text = strings.Replace(config.Text, "user alice", "dns_update\nuser alice", 1)
	config.Text = strings.Replace(config.Text, "\ttls internal", `namedrop_deth
	namedrop_dyndns
	namedrop_domain_connect {
		templates .
		client `+appHost+` a-secret-of-the-app `+appOrigin+`/back
	}
	tls internal`, 1)
	return config
}

func TestAnOwnerHandsOutEachKindOfCredentialInChromium(t *testing.T) {
	c := testcaddy.Start(t, everyDoor())
	o := owner{browser.Start(t, map[string]int{"dns.example.com": c.Ports.HTTPS, appHost: startApp(t)}), t, c}
	o.Open(c.LoginLink(t, testcaddy.Owner))

	for kind, noun := range map[string]string{"token": "token", "digest": "Digest password", "tsig": "TSIG key"} {
		o.Open(consoleURL + "apps/new")
		o.Fill("host", "home")
		o.Choose("scope", "records")
		if kind != "token" {
			o.Choose("credential", kind)
		} else {
			o.Review("new-credential")
		}
		o.Press("Create token")
		o.Want("Your " + noun + " for home.example.com")
		o.Review("credential-" + kind)
	}

	const comment = "The router in the hall cupboard, which renews its own address every night"
	c.Do(t, http.MethodPost, "/deth/A/home.example.com", `{"RTYPE": "A", "v4address": "192.0.2.7", "comment": "`+comment+`"}`,
		"Authorization: Bearer "+c.Grant(t, "home").Token, "Content-Type: application/json").Want(t, http.StatusCreated)
	o.openRecords()
	o.Want(comment)
	o.Review("comment")

	o.Open("https://dns.example.com/domain-connect/v2/domainTemplates/providers/" + appHost + "?" + url.Values{
		"client_id": {appHost}, "redirect_uri": {appOrigin + "/back"}, "scope": {"old new"},
		"domain": {"example.com"}, "host": {"home,photos"}, "ip": {"198.51.100.7"},
	}.Encode())
	o.Want("asks to manage records", "Classic Albums", "photos.example.com")
	o.Review("async-consent")
	o.Press("Approve")
	o.Want("Back at the app")
}
