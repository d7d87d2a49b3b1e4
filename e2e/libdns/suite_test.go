// Package libdns runs libdns's own test suite against the client. Only a
// prerelease of libdns has the suite. This module keeps that version out of the
// Caddy that the other tests run, and so may import nothing that imports Caddy.
package libdns

import (
	"os"
	"testing"

	"github.com/libdns/libdns/libdnstest"

	"github.com/caddynamedrop/caddy-namedrop/client"
)

func TestSuite(t *testing.T) {
	server, token := os.Getenv("NAMEDROP_TEST_SERVER"), os.Getenv("NAMEDROP_TEST_TOKEN")
	if server == "" {
		t.Skip("needs a server, which TestClientPassesTheLibdnsSuite in the folder above provides")
	}
	libdnstest.NewTestSuite(&client.Provider{ServerURL: server, Token: token}, "example.com.").RunTests(t)
}
