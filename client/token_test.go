package client_test

import (
	"encoding/json"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/client"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// approve returns a consent, and the address that the owner's approval leads to.
func approve(t *testing.T, host string) (*client.Consent, string) {
	t.Helper()
	c := shared(t)
	consent, err := client.Server{URL: c.URL}.NewConsent("https://app.example.org/callback", "namedrop-hosts")
	if err != nil {
		t.Fatal(err)
	}
	return consent, c.SignIn(t, testcaddy.Owner).Approve(t, consent.URL, testcaddy.Zone, host).String()
}

func credentialFile(t *testing.T, host string) string {
	t.Helper()
	consent, callback := approve(t, host)
	credential, err := consent.Finish(t.Context(), callback)
	path := filepath.Join(t.TempDir(), "credential.json")
	if err != nil || credential.Save(t.Context(), path) != nil {
		t.Fatal("no credential:", err)
	}
	return path
}

func rewrite(t *testing.T, path string, change func(*client.Credential)) (c client.Credential) {
	t.Helper()
	data, err := os.ReadFile(path)
	if err := errors.Join(err, json.Unmarshal(data, &c)); err != nil {
		t.Fatal(err)
	}
	change(&c)
	if err := c.Save(t.Context(), path); err != nil {
		t.Fatal(err)
	}
	return c
}

func TestConsentChecksTheState(t *testing.T) {
	consent, callback := approve(t, "state")
	if _, err := consent.Finish(t.Context(), strings.Replace(callback, "state=", "state=x", 1)); !errors.Is(err, client.ErrWrongCallback) {
		t.Errorf("another state gave %v", err)
	}
	if c, err := consent.Finish(t.Context(), callback); err != nil || c.Name != "state.example.com" {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestProvidersOnOneFileRefreshOnceAndKeepTheGrant(t *testing.T) {
	path := credentialFile(t, "many")
	var refreshes atomic.Int32
	counting := &http.Client{Transport: transport(func(r *http.Request) (*http.Response, error) {
		if strings.HasSuffix(r.URL.Path, "/token") {
			refreshes.Add(1)
		}
		return http.DefaultTransport.RoundTrip(r)
	})}
	providers := make([]client.Provider, 8)
	soon := func(c *client.Credential) { c.Expires = time.Now().Add(30 * time.Second) }
	rejected := func(c *client.Credential) { c.AccessToken += "x" }
	for round, spoil := range []func(*client.Credential){soon, rejected, soon, rejected} {
		rewrite(t, path, spoil)
		var group sync.WaitGroup
		for i := range providers {
			providers[i].CredentialFile, providers[i].HTTPClient = path, counting
			group.Go(func() {
				if _, err := providers[i].GetRecords(t.Context(), testcaddy.Zone); err != nil {
					t.Error(err)
				}
			})
		}
		if group.Wait(); int(refreshes.Load()) != round+1 {
			t.Fatalf("%d refreshes in %d rounds", refreshes.Load(), round+1)
		}
	}
	if info, err := os.Stat(path); err != nil || runtime.GOOS != "windows" && info.Mode() != 0o600 {
		t.Errorf("the file is %v, %v", info, err)
	}
}

func TestRevokedGrantSaysToConnectAgain(t *testing.T) {
	path := credentialFile(t, "revoked")
	c := rewrite(t, path, func(*client.Credential) {})
	shared(t).Do(t, http.MethodPost, "/namedrop/revoke", "token="+c.RefreshToken).Want(t, http.StatusOK)
	_, err := (&client.Provider{CredentialFile: path}).GetRecords(t.Context(), testcaddy.Zone)
	wantError(t, err, "caddy namedrop connect")
}
