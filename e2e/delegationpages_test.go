package e2e

import (
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/browser"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func TestAnOwnerOffersANameAndAProviderPullsItInChromium(t *testing.T) {
	config := everyDoor()
	config.Text = strings.Replace(config.Text, "user alice", `user dnsco %HASH% {
			operates ns1.dnsco.example ns2.dnsco.example
		}
		user newco %HASH% {
			operates ns1.newco.example ns2.newco.example
		}
		user alice`, 1)
	c := testcaddy.Start(t, config)
	b := browser.Start(t, map[string]int{"dns.example.com": c.Ports.HTTPS})
	enter := func(user string) {
		b.Open(c.LoginLink(t, user))
		b.Press("Delegations")
	}

	enter(testcaddy.Owner)
	b.Review("no-delegations")
	b.Press("Delegate a name")
	b.Fill("host", "shop")
	b.Fill("servers", "ns1.dnsco.example\rns2.dnsco.example")
	b.Review("delegate")
	b.Press("Delegate")
	b.Want("Provider: dnsco")
	b.Fill("receiver", "newco")
	b.Press("Set a token")
	b.Review("delegation")
	b.Press("Sign out")

	enter("newco")
	b.Review("offered")
	b.PressBeside("shop.example.com", "Pull")
	b.Review("pull")
	b.Press("Pull")
	b.Want("Provider: newco")
	b.Review("pulled")
	b.Press("Sign out")

	enter(testcaddy.Owner)
	b.Press("History")
	b.Want("newco moved shop.example.com from dnsco to newco")
	b.Review("move-history")
}
