package integration

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

var registryCaddy = testcaddy.Shared(testcaddy.Config{Zone: "open", App: `user bob %HASH%
	user dnsco %HASH% {
		operates ns1.dnsco.example ns2.dnsco.example
	}
	user newco %HASH% {
		operates ns1.newco.example
	}`})

func wantReferral(t *testing.T, c *testcaddy.Caddy, name string, servers ...string) {
	t.Helper()
	reply := c.Query(t, "udp", "www."+name, dns.TypeA)
	if got := testcaddy.Values(reply.Ns); reply.Authoritative || !slices.Equal(got, servers) {
		t.Errorf("want a referral to %q, got:\n%v", servers, reply)
	}
}

func wantNoText(t *testing.T, output, text string) {
	t.Helper()
	if strings.Contains(output, text) {
		t.Errorf("%q shows in:\n%s", text, output)
	}
}

func TestANameIsDelegatedAndMovedFromTheCommandLine(t *testing.T) {
	c := registryCaddy(t)
	const name = "cli.example.com"
	run := func(args ...string) string { return command(t, c, append([]string{"delegations"}, args...)...) }
	wantText(t, run("set", "CLI.example.com.", "ns.cli.example.com", "192.0.2.9"), "ns.cli.example.com 192.0.2.9")
	wantText(t, run("set", name, "NS1.dnsco.example.", "ns2.dnsco.example"), "Provider     dnsco")
	wantReferral(t, c, name, "ns1.dnsco.example.", "ns2.dnsco.example.")

	unset := strings.TrimSpace(run("set-token", name))
	run("unset-token", name)
	refused(t, c, "wrong, used or expired", "delegations", "pull", name, "ns1.newco.example", "--token", unset)
	token := commandJSON[testcaddy.Grant](t, c, "delegations", "set-token", name, "--receiver", "NewCo").Token
	wantText(t, run("show", name), token, "Offered to   newco")
	wantText(t, run("list", "--user", "newco"), name, "ns1.dnsco.example ns2.dnsco.example")
	wantNoText(t, run("list", "--json"), token)
	c.Admin(t, http.MethodGet, "/namedrop/delegations?user=nobody", "").Want(t, http.StatusOK, "[]")

	if result := c.Run(t, strings.ToLower(token)+"\r\n", "namedrop", "delegations", "pull", name, "ns1.newco.example", "--token", "-"); result.ExitCode != 0 {
		t.Fatalf("got %+v", result)
	}
	wantReferral(t, c, name, "ns1.newco.example.")
	refused(t, c, "wrong, used or expired", "delegations", "pull", name, "ns1.dnsco.example", "--token", token)
	run("end", name)
	c.WantAnswer(t, name, dns.TypeNS)
	wantText(t, command(t, c, "history", name), "delegated cli.example.com to ns.cli.example.com", "unset the AuthInfo token of cli.example.com",
		"moved cli.example.com from dnsco to newco (ns1.newco.example) with its AuthInfo token", "ended the delegation of cli.example.com")
}

func TestTheDelegationRoutesRefuseBadInput(t *testing.T) {
	c := registryCaddy(t)
	const path, servers = "/namedrop/delegations/api.example.com", `{"nameservers": [{"name": "ns1.dnsco.example"}]}`
	for _, test := range []struct {
		method, path, body string
		status             int
		text               string
	}{
		{"DELETE", path, "", 404, "not delegated"},
		{"PUT", path, servers, 200, `"provider":"dnsco"`},
		{"PUT", path, `{}`, 400, "at least one"},
		{"PUT", path, `{"nameservers": [{"name": "ns.api.example.com"}]}`, 400, "addresses"},
		{"PUT", path, `{"nameservers": [{"name": "ns.api.example.com", "addresses": ["192.0.2"]}]}`, 400, "192.0.2"},
		{"PUT", "/namedrop/delegations/example.com", servers, 400, "below it"},
		{"POST", path + "/pull", servers, 403, "needs its AuthInfo token"},
		{"POST", path + "/authinfo", `{"receiver": "bob"}`, 400, "not a provider"},
		{"POST", path + "/authinfo", "", 200, `"token":"NAMEDROP-`},
	} {
		c.Admin(t, test.method, test.path, test.body).Want(t, test.status, test.text)
	}
	wantReferral(t, c, "api.example.com", "ns1.dnsco.example.")
}

var tokenOnPage = regexp.MustCompile(`id="token">([A-Z0-9-]+)<`)

func shownToken(t *testing.T, page testcaddy.Response) string {
	t.Helper()
	match := tokenOnPage.FindStringSubmatch(page.Body)
	if match == nil {
		t.Fatalf("%s shows no token:\n%s", page.URL, page.Text(t))
	}
	return match[1]
}

func TestEachUserSeesAndDoesOnlyTheirPartOfAMoveInTheConsole(t *testing.T) {
	c := registryCaddy(t)
	const name, list = "web.example.com", "/namedrop/delegations"
	const page = list + "/name?name=" + name
	owner, stranger, dnsco, newco := c.SignIn(t, testcaddy.Owner), c.SignIn(t, "bob"), c.SignIn(t, "dnsco"), c.SignIn(t, "newco")
	delegate := func(servers string) testcaddy.Response {
		return owner.Submit(t, owner.Get(t, list+"/new"), "Delegate", url.Values{"host": {"web"}, "servers": {servers}})
	}
	delegate("<b>").Want(t, http.StatusBadRequest, "&lt;b&gt;</textarea>")
	delegate("NS1.dnsco.example.\r\nns2.dnsco.example\r\n").Want(t, http.StatusOK, "The name is delegated", "<strong>dnsco</strong>")
	delegate("ns1.newco.example").Want(t, http.StatusBadRequest, "delegated already")
	owner.Submit(t, owner.Get(t, page), "servers", url.Values{"servers": {" "}}).Want(t, http.StatusBadRequest, "at least one")
	wantReferral(t, c, name, "ns1.dnsco.example.", "ns2.dnsco.example.")

	dnsco.Get(t, list).Want(t, http.StatusOK, "Names that you serve", name)
	token := shownToken(t, dnsco.Submit(t, dnsco.Get(t, page), "set", nil))
	owner.Get(t, page).Want(t, http.StatusOK, token)
	wantNoText(t, newco.Get(t, page).Want(t, http.StatusOK, "ask its owner").Body, token)
	wantNoText(t, newco.Get(t, list+"/pull?name="+name).Body, token)
	stranger.Get(t, page).Want(t, http.StatusForbidden)
	dnsco.Submit(t, dnsco.Get(t, list+"/end?name="+name), "End the delegation", nil).Want(t, http.StatusForbidden)
	dnsco.Submit(t, dnsco.Get(t, page), "unset", nil).Want(t, http.StatusOK, "There is none")
	newco.Submit(t, newco.Get(t, list+"/pull?name="+name), "Pull", url.Values{"token": {token}}).Want(t, http.StatusForbidden, `id="token-problem"`)

	token = shownToken(t, owner.Submit(t, owner.Get(t, page), "set", url.Values{"receiver": {"newco"}}))
	newco.Get(t, list).Want(t, http.StatusOK, "Offered to you", name)
	newco.Submit(t, newco.Get(t, list+"/pull?name="+name), "Pull", nil).Want(t, http.StatusOK, "has moved to your name servers")
	wantReferral(t, c, name, "ns1.newco.example.")
	wantNoText(t, dnsco.Get(t, list).Body, name)
	history := owner.Get(t, "/namedrop/history?name="+name).Text(t)
	wantText(t, history, "alice set an AuthInfo token for web.example.com, offered to newco", "newco moved web.example.com from dnsco to newco")
	wantNoText(t, history, token)

	owner.Submit(t, owner.Get(t, page), "servers", url.Values{"servers": {"ns2.dnsco.example"}}).Want(t, http.StatusOK, "are saved")
	wantReferral(t, c, name, "ns2.dnsco.example.")
	owner.Submit(t, owner.Get(t, list+"/end?name="+name), "End the delegation", nil).Want(t, http.StatusOK, "has ended")
	c.WantAnswer(t, name, dns.TypeNS)
}

func TestAClaimantDelegatesTheirOwnName(t *testing.T) {
	c := registryCaddy(t)
	bob := c.SignIn(t, "bob")
	bob.Submit(t, bob.Get(t, "/namedrop/"), "Claim", url.Values{"host": {"bob"}}).Want(t, http.StatusOK)
	bob.Submit(t, bob.Get(t, "/namedrop/delegations/new"), "Delegate", url.Values{"servers": {"ns.elsewhere.example"}}).Want(t, http.StatusOK)
	wantReferral(t, c, "bob.example.com", "ns.elsewhere.example.")
	wantText(t, bob.Get(t, "/namedrop/name?name=bob.example.com").Text(t), "other name servers answer for it")
}
