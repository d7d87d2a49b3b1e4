package domainconnect_test

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/resolver/resolvertest"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// A signer is a service with its key in our zone and behind a resolver.
type signer struct {
	key   *rsa.PrivateKey
	caddy *testcaddy.Caddy
}

func startSigner(t *testing.T) signer {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		t.Fatal(err)
	}
	der, err := x509.MarshalPKIXPublicKey(&key.PublicKey)
	if err != nil {
		t.Fatal(err)
	}
	text := base64.StdEncoding.EncodeToString(der)
	resolver := resolvertest.Start(t, func(w dns.ResponseWriter, query *dns.Msg) {
		name := query.Question[0].Name
		rcode, records := dns.RcodeSuccess, []string{name + ` 60 TXT "p=1,d=` + text[:200] + `" "` + text[200:] + `"`}
		if name != "far.shop.example." && name != "cut.keys.example.com." {
			rcode, records = dns.RcodeServerFailure, nil
		}
		_ = w.WriteMsg(resolvertest.Reply(t, query, rcode, records...))
	})
	return signer{key, testcaddy.Start(t, testcaddy.Config{
		App:  "resolvers " + resolver,
		Site: "namedrop_domain_connect {\ntemplates .\n}",
		Zone: fmt.Sprintf(`record near.keys TXT "p=10,a=RS256,d=%[2]s"
			record near.keys TXT "p=9, t=x509, d=%[1]s"
			record near.keys TXT "v=spf1 -all"
			record half.keys TXT "p=1,d=%[1]s"
			record curve.keys TXT "p=1,a=ES256,d=%[1]s"
			record away.keys CNAME far.shop.example.
			record cut.keys NS ns.shop.example.`, text[:200], text[200:]),
		Files: map[string]string{
			"inside.json":  syncTemplates["inside.json"],
			"outside.json": syncTemplate("outside", `"syncPubKeyDomain":"shop.example",`, addressRecord),
		},
	})}
}

func (s signer) sign(t *testing.T, query string) string {
	digest := sha256.Sum256([]byte(query))
	signature, err := rsa.SignPKCS1v15(nil, s.key, crypto.SHA256, digest[:])
	if err != nil {
		t.Fatal(err)
	}
	return "sig=" + url.QueryEscape(base64.StdEncoding.EncodeToString(signature))
}

func TestASignedQuerySurvivesSignInAndConsent(t *testing.T) {
	s := startSigner(t)
	// Encoding this again, in any way, would change it.
	const query = "ip=192.0.2.9&state=%7e(a)|b;c%20d+e&domain=example.com&host=signed&redirect_uri=https://any.example/"
	b := s.caddy.Browser()
	page := b.SignIn(t, b.Get(t, applyURL("inside", "key=near&"+query+"&"+s.sign(t, query))), testcaddy.Owner, testcaddy.Password)
	back := b.Submit(t, page.Want(t, http.StatusOK, "signed by"), "approve", nil).Location(t)
	if back.Host != "any.example" || back.Query().Get("state") != "~(a)|b;c d e" {
		t.Errorf("returned to %s", back)
	}
	s.caddy.WantAnswer(t, "signed.example.com", dns.TypeA, "192.0.2.9")
}

func TestOnlyARightSignatureIsAccepted(t *testing.T) {
	s := startSigner(t)
	b := s.caddy.SignIn(t, testcaddy.Owner)
	const query = "domain=example.com&ip=192.0.2.9"
	signed := query + "&" + s.sign(t, query)
	for _, test := range []struct {
		service, query string
		status         int
		text           string
	}{
		{"outside", signed + "&key=far", http.StatusOK, "Approve"},
		{"inside", signed + "&key=away", http.StatusOK, "Approve"},
		{"inside", signed + "&key=cut", http.StatusOK, "Approve"},
		{"inside", strings.ReplaceAll(signed, "%2B", "+") + "&key=NEAR", http.StatusOK, "Approve"},
		{"inside", query, http.StatusForbidden, "lacks sig or key"},
		{"inside", query + "&sig=*&key=near", http.StatusForbidden, "not base64"},
		{"inside", signed + "&key=near&host=more", http.StatusForbidden, "signature is wrong"},
		{"inside", signed + "&key=far.shop.example.", http.StatusForbidden, "not a host in"},
		{"inside", signed + "&key=none", http.StatusForbidden, "no key is published"},
		{"inside", signed + "&key=half", http.StatusForbidden, "not a whole RSA"},
		{"inside", signed + "&key=curve", http.StatusForbidden, "expected RS256"},
		{"outside", signed + "&key=down", http.StatusServiceUnavailable, "could not be fetched"},
	} {
		b.Get(t, applyURL(test.service, test.query)).Want(t, test.status, test.text)
	}

	form := b.Get(t, applyURL("inside", signed+"&key=near")).Form(t, "approve")
	b.Do(t, http.MethodPost, applyURL("inside", query), form.Values.Encode(), "Content-Type: application/x-www-form-urlencoded").Want(t, http.StatusForbidden, "lacks sig or key")
	s.caddy.WantAnswer(t, "example.com", dns.TypeA)
}
