package e2e

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/browser"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

const (
	consoleURL = "https://dns.example.com/namedrop/"
	appHost    = "photos.example.org"
	appOrigin  = "https://" + appHost
)

// publicSite has no port in its url, as the browser is led to the right one.
var publicSite = testcaddy.Config{Host: "dns.example.com", HTTPS: true, Text: `{
	https_port %HTTPS%
	default_bind 127.0.0.1
	auto_https disable_redirects
	skip_install_trust
	grace_period 1s
	namedrop {
		url https://dns.example.com
		listen 127.0.0.1:%DNS%
		nameserver ns1.example.com 192.0.2.53
		user alice %HASH%
		zone example.com {
			owner alice
			record dns A 192.0.2.53
		}
		zone example.net {
			open
		}
	}
}

%URL% {
	namedrop
	tls internal
}
`}

// startApp serves an app's pages, and returns their port. The first links to
// the consent page, and the second is where the owner comes back.
func startApp(t *testing.T) int {
	request := url.Values{
		"response_type": {"code"}, "client_id": {appOrigin}, "redirect_uri": {appOrigin + "/back"},
		"scope": {"namedrop-hosts namedrop-acme"}, "state": {"kept"},
	}
	pages := http.NewServeMux()
	pages.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `<!doctype html><a href="%sauthorize?%s">Use my domain</a>`, consoleURL, request.Encode())
	})
	pages.HandleFunc("/back", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<!doctype html><p>Back at the app") })
	app := httptest.NewTLSServer(pages)
	t.Cleanup(app.Close)
	return app.Listener.Addr().(*net.TCPAddr).Port
}

// swapCode does the app's part once the browser is back, and returns its token.
func swapCode(t *testing.T, c *testcaddy.Caddy, b *browser.Browser) string {
	t.Helper()
	b.Want("Back at the app")
	back, err := url.Parse(b.URL())
	if err != nil || back.Query().Get("state") != "kept" {
		t.Fatalf("the browser came back to %s: %v", b.URL(), err)
	}
	var tokens struct {
		Access string `json:"access_token"`
	}
	c.PostForm(t, "/namedrop/token", url.Values{
		"grant_type": {"authorization_code"}, "code": {back.Query().Get("code")},
		"client_id": {appOrigin}, "redirect_uri": {appOrigin + "/back"},
	}).Want(t, http.StatusOK).Decode(t, &tokens)
	return tokens.Access
}
