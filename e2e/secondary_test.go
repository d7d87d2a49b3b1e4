package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/knot"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

const secondarySecret = "c2VjcmV0IG9mIHRoZSB0cmFuc2ZlciB0ZXN0cw=="

func TestKnotFollowsAsASecondary(t *testing.T) {
	port := testcaddy.FreePort(t)
	config := testcaddy.Config{Env: []string{"SECRET=" + secondarySecret}, Zone: fmt.Sprintf(
		"record @ ALIAS app.example.com.\ntransfer {\nto 127.0.0.1:%d\nkey xfr hmac-sha256 {env.SECRET}\n}\n", port)}
	for i := range 1000 { // enough for several messages
		config.Zone += fmt.Sprintf("record fixed%d A 192.0.2.1\n", i)
	}
	c := testcaddy.Start(t, config)
	secondary := knot.Start(t, knot.Config{
		Port: port,
		Sections: fmt.Sprintf(`key:
  - id: xfr
    algorithm: hmac-sha256
    secret: %s
remote:
  - id: primary
    address: 127.0.0.1@%d
    key: xfr
acl:
  - id: notify
    address: 127.0.0.1
    key: xfr
    action: notify`, secondarySecret, c.Ports.DNS),
		Zones: []knot.Zone{{Name: testcaddy.Zone, Options: []string{"master: primary", "acl: notify"}}},
	})
	await := func(name, address string) {
		t.Helper()
		testcaddy.Eventually(t, func() error {
			reply, err := dns.Exchange(new(dns.Msg).SetQuestion(name, dns.TypeA), secondary.Address)
			if err == nil && !slices.Equal(testcaddy.Values(reply.Answer), []string{address}) {
				err = fmt.Errorf("want %s, got %v", address, reply)
			}
			return err
		})
	}
	await("fixed999.example.com.", "192.0.2.1")

	token := c.Grant(t, "app").Token
	var delays []time.Duration
	for i := range 10 {
		address, start := fmt.Sprintf("192.0.2.%d", 10+i), time.Now()
		c.Call(t, "set-records", token, testcaddy.Record{Type: "A", Value: address}).Want(t, http.StatusOK)
		await("app.example.com.", address)
		delays = append(delays, time.Since(start).Round(time.Millisecond))
		await("example.com.", address)
	}
	t.Logf("from the request to Knot's answer: %v", delays)

	config.Zone += "record new A 192.0.2.2"
	c.Reload(t, config)
	await("new.example.com.", "192.0.2.2")
	if log := secondary.Log(); !strings.Contains(log, "IXFR, incoming") || strings.Contains(log, "fallback") {
		t.Error("Knot has not taken the changes as differences")
	}
}
