package domainconnect_test

import (
	"errors"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// offerFile is a template of the provider acme.test, with more fields and one or more records.
func offerFile(id, name, fields, records string) string {
	return `{"providerId":"acme.test","providerName":"Acme","serviceId":"` + id + `","serviceName":"` + name + `",` + fields + `"records":[` + records + `]}`
}

const (
	siteRecord     = `{"type":"A","host":"@","pointsTo":"192.0.2.7","ttl":300}`
	variableRecord = `{"type":"A","host":"@","pointsTo":"%ip%","ttl":300}`
)

var offeringConfig = testcaddy.Config{
	Site: "namedrop\nnamedrop_domain_connect {\ntemplates %DIR%\n}",
	App:  "user bob %HASH%",
	Zone: "open\ndnssec",
	Files: map[string]string{
		"mail.json": offerFile("mail", "Post <b>Box</b>", "",
			`{"type":"MX","host":"@","pointsTo":"mx.acme.test","priority":10,"ttl":300},{"type":"SPFM","host":"@","spfRules":"include:acme.test"}`),
		"shop.json":     offerFile("shop", "Shop", `"hostRequired":true,`, siteRecord),
		"launch.json":   offerFile("launch", "Launched", `"launchUrl":"https://acme.test/start",`, variableRecord),
		"script.json":   offerFile("script", "Hidden script", `"launchUrl":"javascript:alert(1)",`, variableRecord),
		"variable.json": offerFile("variable", "Hidden variable", "", variableRecord),
		"signed.json":   offerFile("signed", "Hidden signed", `"syncPubKeyDomain":"acme.test",`, siteRecord),
		"blocked.json":  offerFile("blocked", "Hidden blocked", `"syncBlock":true,`, siteRecord),
		"redirect.json": offerFile("redirect", "Hidden redirect", "", `{"type":"REDIR301","host":"@","target":"https://acme.test/"}`),
	},
}

var offeringCaddy = testcaddy.Shared(offeringConfig)

// linkTo returns the page's first link to a console path.
func linkTo(t *testing.T, page testcaddy.Response, path string) string {
	t.Helper()
	match := regexp.MustCompile(`href="(/[\w-]+` + path + `\?[^"]*)"`).FindStringSubmatch(page.Body)
	if match == nil {
		t.Fatalf("%s has no link to %s:\n%s", page.URL, path, page.Body)
	}
	return html.UnescapeString(match[1])
}

func TestTheConsoleOffersOnlyWhatAnOwnerCanStart(t *testing.T) {
	b := offeringCaddy(t).SignIn(t, testcaddy.Owner)
	all := b.Get(t, "/namedrop/services/new").Want(t, http.StatusOK, "3 services", "Post &lt;b&gt;Box", "Shop", `href="https://acme.test/start"`)
	if strings.Contains(all.Body, "Hidden") {
		t.Errorf("too much is offered: %s", all.Text(t))
	}
	b.Get(t, "/namedrop/services/new?q=+ACME+shop").Want(t, http.StatusOK, "1 service found", "Shop")
	b.Get(t, "/namedrop/services/new?q=hidden").Want(t, http.StatusOK, "No service matches")
	for _, id := range []string{"launch", "signed", "unknown"} {
		b.Get(t, "/namedrop/services/start?provider=acme.test&service="+id).Want(t, http.StatusNotFound)
	}
	shop := b.Get(t, "/namedrop/services/start?provider=acme.test&service=shop")
	b.Submit(t, shop, "Continue", nil).Want(t, http.StatusBadRequest, "needs a host, such as")
	b.Submit(t, shop, "Continue", url.Values{"host": {"a..b"}}).Want(t, http.StatusBadRequest, "host-problem")
}

func TestAnOwnerConnectsAndDisconnectsAServiceInTheConsole(t *testing.T) {
	c := offeringCaddy(t)
	b := c.SignIn(t, testcaddy.Owner)
	const records, name = "/namedrop/name?name=example.com&q=post", "post.example.com"
	b.Submit(t, b.Get(t, records), "Add", url.Values{"host": {"post"}, "type": {"TXT"}, "value": {"v=spf1 mx ~all"}}).Want(t, http.StatusOK)

	start := b.Get(t, linkTo(t, b.Get(t, "/namedrop/services/new?q=mail"), "/services/start"))
	consent := b.Submit(t, start, "Continue", url.Values{"host": {" Post.Example.com "}}).Want(t, http.StatusOK, "mx.acme.test")
	b.Submit(t, consent, "approve", nil).Want(t, http.StatusOK)
	c.WantAnswer(t, name, dns.TypeMX, "10 mx.acme.test.")
	if page := b.Get(t, records); strings.Count(page.Text(t), "Post <b>Box</b> (Acme)") != 2 {
		t.Errorf("the MX and the SPF record should name the service: %s", page.Text(t))
	}

	link := linkTo(t, b.Get(t, "/namedrop/services").Want(t, http.StatusOK, name), "/services/disconnect")
	stranger := c.SignIn(t, "bob")
	stranger.Get(t, "/namedrop/services").Want(t, http.StatusOK, "No service is connected")
	stranger.Get(t, link).Want(t, http.StatusNotFound)

	preview := b.Get(t, link).Want(t, http.StatusOK, "mx.acme.test", "include:acme.test", "v=spf1 mx ~all")
	c.WantAnswer(t, name, dns.TypeMX, "10 mx.acme.test.")
	b.Submit(t, preview, "Disconnect", nil).Want(t, http.StatusOK, "The service is disconnected", "No service is connected")
	c.WantAnswer(t, name, dns.TypeMX)
	c.WantAnswer(t, name, dns.TypeTXT, `"v=spf1 mx ~all"`)
	b.Submit(t, preview, "Disconnect", nil).Want(t, http.StatusNotFound)
}

func TestAClaimedNameIsDiscoverableUntilItIsReleased(t *testing.T) {
	c := offeringCaddy(t)
	b := c.SignIn(t, "bob")
	b.Submit(t, b.Get(t, "/namedrop/"), "Claim", url.Values{"host": {"bobs"}}).Want(t, http.StatusOK)
	c.WantAnswer(t, "_domainconnect.bobs.example.com", dns.TypeTXT, c.Expand(`"127.0.0.1:%HTTP%/domain-connect"`))
	b.Submit(t, b.Get(t, "/namedrop/release?name=bobs.example.com"), "release", nil).Want(t, http.StatusOK)
	c.WantAnswer(t, "_domainconnect.bobs.example.com", dns.TypeTXT)
}

func TestTheDirectiveBringsTheServicesPageAndATransferredRecord(t *testing.T) {
	config := offeringConfig
	config.Site, config.Zone = "", fmt.Sprintf("transfer {\nto 127.0.0.1:%d\n}", testcaddy.FreePort(t))
	c := testcaddy.Start(t, config)
	b := c.SignIn(t, testcaddy.Owner)
	b.Get(t, "/namedrop/services").Want(t, http.StatusNotFound)
	if page := b.Get(t, "/namedrop/"); strings.Contains(page.Body, "/services") {
		t.Errorf("without the directive, the console links to services: %s", page.Body)
	}
	var before uint32
	testcaddy.Eventually(t, func() (err error) {
		before, _, err = transferred(c)
		return err
	})

	config.Site = offeringConfig.Site
	c.Reload(t, config)
	b.Get(t, "/namedrop/").Want(t, http.StatusOK, `href="/namedrop/services"`)
	const name = "_domainconnect.example.com."
	testcaddy.Eventually(t, func() error {
		serial, names, err := transferred(c)
		if err == nil && (serial == before || !slices.Contains(names, name)) {
			return fmt.Errorf("the serial went from %d to %d, with the names %q", before, serial, names)
		}
		return err
	})
}

func transferred(c *testcaddy.Caddy) (serial uint32, names []string, err error) {
	envelopes, err := new(dns.Transfer).In(new(dns.Msg).SetAxfr("example.com."), c.DNSAddress())
	if err != nil {
		return 0, nil, err
	}
	for envelope := range envelopes {
		err = envelope.Error
		for _, r := range envelope.RR {
			if names = append(names, r.Header().Name); r.Header().Rrtype == dns.TypeSOA {
				serial = r.(*dns.SOA).Serial
			}
		}
	}
	return serial, names, err
}

func TestDiscoveryRecordsAreSigned(t *testing.T) {
	c := offeringCaddy(t)
	b := c.SignIn(t, "bob")
	b.Submit(t, b.Get(t, "/namedrop/"), "Claim", url.Values{"host": {"signed"}}).Want(t, http.StatusOK)
	var key *dns.DNSKEY
	testcaddy.Eventually(t, func() error {
		answer := c.Query(t, "tcp", "example.com", dns.TypeDNSKEY).Answer
		if len(answer) == 0 {
			return errors.New("the zone has no key yet")
		}
		key = answer[0].(*dns.DNSKEY)
		return nil
	})
	for _, name := range []string{"_domainconnect.example.com.", "_domainconnect.signed.example.com."} {
		answer := c.Exchange(t, "tcp", new(dns.Msg).SetQuestion(name, dns.TypeTXT).SetEdns0(1232, true)).Answer
		if len(answer) != 2 {
			t.Fatalf("want a record and its signature, got %v", answer)
		}
		if err := answer[1].(*dns.RRSIG).Verify(key, answer[:1]); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}
