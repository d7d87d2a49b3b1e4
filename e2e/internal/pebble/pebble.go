// Package pebble runs Let's Encrypt's test CA inside the test process. It
// validates challenges for real, and looks names up only at the DNS server that
// the test gives it. It imports no other package of this project.
package pebble

import (
	"crypto/x509"
	"encoding/pem"
	"log"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/letsencrypt/pebble/v2/ca"
	"github.com/letsencrypt/pebble/v2/db"
	"github.com/letsencrypt/pebble/v2/va"
	"github.com/letsencrypt/pebble/v2/wfe"
)

// Config says where the CA looks to validate a challenge.
type Config struct {
	// DNS is the host and port of the server for every lookup, over TCP.
	DNS string
	// HTTPPort and HTTPSPort stand in for 80 and 443.
	HTTPPort, HTTPSPort int
}

// CA is a running certificate authority. Its certificates name no OCSP server.
type CA struct {
	// Directory is the URL that ACME clients start at.
	Directory string
	// TrustFile is the PEM file that a client needs to trust Directory's HTTPS.
	TrustFile string
	// Roots verifies the certificates that the CA issues.
	Roots *x509.CertPool
}

// Pebble reads these settings only from the environment.
var configure = sync.OnceValue(func() error {
	for name, value := range map[string]string{
		"PEBBLE_VA_NOSLEEP":      "1",
		"PEBBLE_VA_ALWAYS_VALID": "0",
		"PEBBLE_WFE_NONCEREJECT": "0",
		"PEBBLE_AUTHZREUSE":      "0",
	} {
		if err := os.Setenv(name, value); err != nil {
			return err
		}
	}
	return nil
})

// Start runs a CA until the test ends, and shows its log if the test fails.
func Start(t testing.TB, config Config) *CA {
	t.Helper()
	if config.DNS == "" {
		t.Fatal("without a DNS server, Pebble would ask the system's resolver")
	}
	if err := configure(); err != nil {
		t.Fatal(err)
	}
	const (
		noOCSP                      = ""
		alternateRoots, chainLength = 0, 1
		strict, requireEAB          = false, false
		retryAfter                  = 0
	)
	logger, store := newLogger(t), db.NewMemoryStore()
	issuer := ca.New(logger, store, noOCSP, "ecdsa", alternateRoots, chainLength, map[string]ca.Profile{"default": {}})
	validator := va.New(logger, config.HTTPPort, config.HTTPSPort, strict, config.DNS, store)
	front := wfe.New(logger, store, validator, issuer, []string{"pebble.test"}, strict, requireEAB, retryAfter, retryAfter)

	server := httptest.NewUnstartedServer(front.Handler())
	server.Config.ErrorLog = logger
	server.StartTLS()
	t.Cleanup(server.Close)

	roots := x509.NewCertPool()
	roots.AddCert(issuer.GetRootCert(0).Cert)
	return &CA{Directory: server.URL + wfe.DirectoryPath, TrustFile: writePEM(t, server.Certificate()), Roots: roots}
}

// newLogger writes to a file, since Pebble's goroutines outlive the test.
func newLogger(t testing.TB) *log.Logger {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "pebble.log"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		file.Close()
		if text, err := os.ReadFile(file.Name()); err == nil && t.Failed() {
			t.Logf("log of Pebble:\n%s", text)
		}
	})
	return log.New(file, "", log.Ltime|log.Lmicroseconds)
}

func writePEM(t testing.TB, certificate *x509.Certificate) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "pebble.pem")
	if err := os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	return filepath.ToSlash(path)
}
