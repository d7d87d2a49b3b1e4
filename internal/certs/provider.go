// Package certs holds the Caddy modules through which certmagic uses NameDrop:
// the DNS provider and the permission for on-demand certificates.
//
// It may import client, internal/service, internal/authority,
// internal/libdnsconv and internal/zone.
package certs

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/libdns/libdns"

	"github.com/caddynamedrop/caddy-namedrop/client"
)

func init() { caddy.RegisterModule(new(Provider)) }

// Provider changes DNS records, to solve ACME challenges for instance. Without
// options it works on the zones of this Caddy's namedrop app. With `server` and
// `token`, or with `credential_file`, it calls another server and needs no app.
type Provider struct {
	// The base URL of a NameDrop server, such as
	// `https://dns.example.com/namedrop`. Placeholders are expanded.
	Server string `json:"server,omitempty"`

	// A token for that server. Placeholders are expanded.
	Token string `json:"token,omitempty"`

	// The file that `caddy namedrop connect` saved. It names its server, and
	// is rewritten when its tokens are refreshed. Placeholders are expanded.
	CredentialFile string `json:"credential_file,omitempty"`

	backend
}

type backend interface {
	libdns.RecordGetter
	libdns.RecordAppender
	libdns.RecordSetter
	libdns.RecordDeleter
	libdns.ZoneLister
}

// CaddyModule returns the Caddy module information.
func (*Provider) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "dns.providers.namedrop", New: func() caddy.Module { return new(Provider) }}
}

// Provision chooses between the local zones and a server. It calls neither.
func (p *Provider) Provision(ctx caddy.Context) (err error) {
	if err := p.check(); err != nil {
		return err
	}
	if p.Token == "" && p.CredentialFile == "" {
		p.backend, err = newLocal(ctx)
		return err
	}
	var errs [3]error
	c := new(client.Provider)
	c.ServerURL, errs[0] = expand("server", p.Server)
	c.Token, errs[1] = expand("token", p.Token)
	c.CredentialFile, errs[2] = expand("credential_file", p.CredentialFile)
	p.backend = remote{c}
	return errors.Join(errs[:]...)
}

func (p *Provider) check() error {
	switch {
	case p.Token != "" && p.CredentialFile != "":
		return errors.New("token and credential_file exclude each other; give one")
	case p.Token != "" && p.Server == "":
		return errors.New("a token needs a server; give its URL")
	case p.Server != "" && p.Token == "" && p.CredentialFile == "":
		return errors.New("a server needs a token or a credential_file; for this Caddy's own zones, give no options")
	}
	return nil
}

func expand(field, text string) (string, error) {
	value, err := caddy.NewReplacer().ReplaceOrErr(text, true, true)
	if err != nil {
		return "", fmt.Errorf("%s: %w", field, err)
	}
	if value = strings.TrimSpace(value); value == "" && text != "" {
		return "", fmt.Errorf("%s is blank", field)
	}
	return value, nil
}

// remote is the provider for another server.
type remote struct{ *client.Provider }

// AppendRecords accepts a challenge that is there already. A CA repeats its
// challenge to a client that was restarted before it could clean up.
func (r remote) AppendRecords(ctx context.Context, zoneName string, records []libdns.Record) ([]libdns.Record, error) {
	added, err := r.Provider.AppendRecords(ctx, zoneName, records)
	if err == nil || len(records) != 1 {
		return added, err
	}
	wanted := records[0].RR()
	if wanted.Type != "TXT" || !strings.HasPrefix(wanted.Name+".", "_acme-challenge.") {
		return nil, err
	}
	present, _ := r.GetRecords(ctx, libdns.AbsoluteName(wanted.Name, zoneName))
	for _, record := range present {
		if rr := record.RR(); rr.Name == "@" && rr.Type == wanted.Type && rr.Data == wanted.Data {
			return []libdns.Record{libdns.TXT{Name: wanted.Name, TTL: rr.TTL, Text: rr.Data}}, nil
		}
	}
	return nil, err
}

var (
	_ caddy.Provisioner = (*Provider)(nil)
	_ backend           = (*Provider)(nil)
)
