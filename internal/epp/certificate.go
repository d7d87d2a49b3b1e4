package epp

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyevents"
	"github.com/caddyserver/caddy/v2/modules/caddytls"
	"github.com/caddyserver/certmagic"
)

// ProvisionTLS returns a TLS config that presents Caddy's certificate for host,
// and has Caddy manage one once the config has started, unless it has one.
func ProvisionTLS(ctx caddy.Context, host string) (*tls.Config, error) {
	app, err := ctx.App("tls")
	if err != nil {
		return nil, err
	}
	events, err := ctx.App("events")
	if err != nil {
		return nil, err
	}
	cert := certificate{app.(*caddytls.TLS), host}
	if err := cert.chooseIssuer(); err != nil {
		return nil, fmt.Errorf("choosing an issuer for %s: %w", host, err)
	}
	if err := events.(*caddyevents.App).On("started", cert); err != nil {
		return nil, err
	}
	policy := new(caddytls.ConnectionPolicy)
	if err := (caddytls.ConnectionPolicies{policy}).Provision(ctx); err != nil {
		return nil, err
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: func(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
		// Many clients name no server, and none is to get another site's certificate here.
		forHost := *hello
		forHost.ServerName, forHost.SupportedProtos = host, nil
		return policy.TLSConfig.GetCertificate(&forHost)
	}}, nil
}

type certificate struct {
	app  *caddytls.TLS
	host string
}

// chooseIssuer does for a host such as localhost what Caddy does for a site of
// that name: unless a policy names it, the internal CA issues its certificate.
func (c certificate) chooseIssuer() error {
	if certmagic.SubjectQualifiesForPublicCert(c.host) || c.app.HasCertificateForSubject(c.host) {
		return nil
	}
	for _, policy := range c.app.Automation.Policies {
		if slices.ContainsFunc(policy.Subjects(), func(subject string) bool { return certmagic.MatchWildcard(c.host, subject) }) {
			return nil
		}
	}
	return c.app.AddAutomationPolicy(&caddytls.AutomationPolicy{
		SubjectsRaw: []string{c.host}, IssuersRaw: []json.RawMessage{json.RawMessage(`{"module":"internal"}`)},
	})
}

// Handle takes the event "started". By then every app runs, so challenges are
// answered and the sites' certificates are known. The previous config has yet
// to stop, when it drops the certificates that this one does not manage.
func (c certificate) Handle(context.Context, caddy.Event) error {
	if c.app.HasCertificateForSubject(c.host) {
		return nil
	}
	return c.app.Manage(map[string]struct{}{c.host: {}})
}
