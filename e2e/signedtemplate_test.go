package e2e

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/browser"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

var photoTemplates = map[string]string{
	"old.json": `{"providerId": "photos.example.org", "providerName": "Photos", "serviceId": "old", "serviceName": "Classic Albums",
		"warnPhishing": true, "records": [{"type": "A", "host": "@", "pointsTo": "%ip%", "ttl": 600}]}`,
	"new.json": `{"providerId": "photos.example.org", "providerName": "Photos", "serviceId": "new", "serviceName": "Galleries",
		"syncPubKeyDomain": "keys.example.com", "records": [
		{"type": "A", "host": "@", "pointsTo": "%ip%", "ttl": 600},
		{"type": "CNAME", "host": "www", "pointsTo": "galleries.photos.example.org", "ttl": 3600},
		{"type": "TXT", "host": "_verify", "data": "photos=%proof%", "ttl": 3600},
		{"type": "SPFM", "host": "@", "spfRules": "include:photos.example.org"}]}`,
}

func TestAnOwnerAppliesASignedTemplateInChromium(t *testing.T) {
	const services = "https://dns.example.com/domain-connect/v2/domainTemplates/providers/photos.example.org/services/"
	config := publicSite
	config.Files = photoTemplates
	config.Text = strings.Replace(config.Text, "\ttls internal", "\tnamedrop_domain_connect {\n\t\ttemplates .\n\t}\n\ttls internal", 1)
	c := testcaddy.Start(t, config)
	b := browser.Start(t, map[string]int{"dns.example.com": c.Ports.HTTPS, appHost: startApp(t)})

	// Encoding the state again would change it.
	query := "domain=example.com&ip=198.51.100.7&state=%7e(a)|b&proof=" + url.QueryEscape(markup) + "&redirect_uri=" + appOrigin + "/back"
	signed := services + "new/apply?" + query + "&key=v1&sig=" + url.QueryEscape(publishAndSign(t, c, "v1.keys", query))
	b.Open(signed)
	b.Fill("user", testcaddy.Owner)
	b.Fill("password", testcaddy.Password)
	b.Press("Sign in")
	b.Want("Connect example.com to Galleries", "4 records to add")

	b.Open(services + "old/apply?domain=example.com&ip=192.0.2.1")
	b.Review("template-warning")
	b.Press("Approve")
	b.Want("example.com is connected to Classic Albums")
	b.Review("template-done")

	b.Open(strings.Replace(signed, "198.51.100.7", "198.51.100.8", 1))
	b.Want("signature is wrong")

	b.Open(signed)
	b.Want("switched off", "Classic Albums", "192.0.2.1", markup)
	b.Review("template-consent")
	b.Press("Approve")
	b.Want("Back at the app")
	if back, err := url.Parse(b.URL()); err != nil || back.Query().Get("state") != "~(a)|b" || back.Query().Has("error") {
		t.Errorf("the browser came back to %s", b.URL())
	}
	c.WantAnswer(t, "example.com", dns.TypeA, "198.51.100.7")
}

// publishAndSign puts a new key at host, and returns its signature of query.
func publishAndSign(t *testing.T, c *testcaddy.Caddy, host, query string) string {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		t.Fatal(err)
	}
	der, err := x509.MarshalPKIXPublicKey(&key.PublicKey)
	if err != nil {
		t.Fatal(err)
	}
	text := base64.StdEncoding.EncodeToString(der)
	c.Call(t, "set-records", c.Grant(t, host).Token,
		testcaddy.Record{Type: "TXT", Value: "p=1,a=RS256,d=" + text[:200]},
		testcaddy.Record{Type: "TXT", Value: "p=2,a=RS256,d=" + text[200:]},
	).Want(t, http.StatusOK)
	digest := sha256.Sum256([]byte(query))
	signature, err := rsa.SignPKCS1v15(nil, key, crypto.SHA256, digest[:])
	if err != nil {
		t.Fatal(err)
	}
	return base64.StdEncoding.EncodeToString(signature)
}
