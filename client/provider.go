package client

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/libdns/libdns"

	"github.com/caddynamedrop/caddy-namedrop/internal/libdnsconv"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Provider is a libdns provider for a NameDrop server. It needs either
// ServerURL and Token, or CredentialFile, and is safe for concurrent use.
//
// A zone may be any name above, at or below the granted one. The provider sees
// only the records that its token could create, so never the SOA or DNSSEC records.
//
// Every write is all or nothing. After a refusal nothing has changed; after a
// lost connection or a status 5xx, the whole write may have taken effect.
type Provider struct {
	// ServerURL is as [Server.URL]. It overrides the one in CredentialFile.
	ServerURL string `json:"server_url,omitempty"`
	// Token is one that needs no refreshing, as the admin API issues.
	Token string `json:"token,omitempty"`
	// CredentialFile holds a [Credential], and is replaced when its tokens are
	// refreshed. Providers and processes may share the file, but not copies of it.
	CredentialFile string `json:"credential_file,omitempty"`
	// HTTPClient is as [Server.HTTPClient].
	HTTPClient *http.Client `json:"-"`
}

var _ interface {
	libdns.RecordGetter
	libdns.RecordAppender
	libdns.RecordSetter
	libdns.RecordDeleter
	libdns.ZoneLister
} = (*Provider)(nil)

// GetRecords returns the records at and below the zone's name.
func (p *Provider) GetRecords(ctx context.Context, zoneName string) ([]libdns.Record, error) {
	origin, err := parseZone(zoneName)
	if err != nil {
		return nil, err
	}
	records, err := p.call(ctx, getRoute, origin, nil)
	return libdnsconv.Typed(records, origin), err
}

// AppendRecords adds records, and fails if one exists. A record set has one TTL,
// so a TTL other than 0 also applies to the values that are there.
func (p *Provider) AppendRecords(ctx context.Context, zoneName string, records []libdns.Record) ([]libdns.Record, error) {
	return p.write(ctx, createRoute, zoneName, records)
}

// SetRecords replaces each record set that records name. It refuses a CNAME
// beside other data.
func (p *Provider) SetRecords(ctx context.Context, zoneName string, records []libdns.Record) ([]libdns.Record, error) {
	return p.write(ctx, setRoute, zoneName, records)
}

func (p *Provider) write(ctx context.Context, route, zoneName string, given []libdns.Record) ([]libdns.Record, error) {
	origin, err := parseZone(zoneName)
	if err != nil || len(given) == 0 {
		return nil, err
	}
	records := make([]zone.Record, len(given))
	for i, r := range given {
		if records[i], err = libdnsconv.Record(r.RR(), origin); err != nil {
			return nil, err
		}
	}
	records, err = p.call(ctx, route, origin, records)
	return libdnsconv.Typed(records, origin), err
}

// ListZones returns the zone that holds the granted name.
func (p *Provider) ListZones(ctx context.Context) ([]libdns.Zone, error) {
	body, err := p.send(ctx, request{route: "/token-data"})
	if err != nil {
		return nil, err
	}
	var reply struct{ Permissions []permission }
	if err := json.Unmarshal(body, &reply); err != nil {
		return nil, fmt.Errorf("/token-data gave no NameDrop reply; check the server URL: %w", err)
	}
	var zones []libdns.Zone
	for _, permission := range reply.Permissions {
		name, err := parseZone(permission.Domain)
		if err != nil {
			return nil, err
		}
		if z := (libdns.Zone{Name: name.FQDN()}); !slices.Contains(zones, z) {
			zones = append(zones, z)
		}
	}
	return zones, nil
}

const (
	getRoute    = "/get-records"
	createRoute = "/create-records"
	setRoute    = "/set-records"
	deleteRoute = "/delete-records"
)

// call makes a record call, and returns the reply's records within origin.
func (p *Provider) call(ctx context.Context, route string, origin zone.Name, records []zone.Record) ([]zone.Record, error) {
	wire := make([]wireRecord, len(records))
	for i, r := range records {
		if strings.Contains(r.Name.String(), hostVariable) {
			return nil, fmt.Errorf("%s: a name cannot hold %s", r.Name, hostVariable)
		}
		wire[i] = toWire(r, origin)
		if !utf8.ValidString(wire[i].Value) {
			return nil, fmt.Errorf("%s %s: the value is not UTF-8, which JSON cannot carry", r.Name, r.Type)
		}
	}
	body, err := json.Marshal(struct {
		Domain  string       `json:"domain"`
		Records []wireRecord `json:"records"`
	}{origin.String(), wire})
	if err != nil {
		return nil, err
	}
	body, err = p.send(ctx, request{route: route, contentType: jsonType, body: body, repeatable: route != createRoute})
	if err != nil {
		return nil, err
	}
	return decodeRecords(body, origin)
}

func decodeRecords(body []byte, origin zone.Name) (records []zone.Record, err error) {
	var reply struct {
		Type    string
		Records []wireRecord
	}
	if json.Unmarshal(body, &reply) != nil || reply.Type != "success" {
		return nil, fmt.Errorf("%.60q is no NameDrop reply: check the server URL", body)
	}
	for _, w := range reply.Records {
		r, err := w.record(origin)
		if err != nil {
			return nil, fmt.Errorf("the server returned a bad record: %w", err)
		}
		if r.Name.Within(origin) {
			records = append(records, r)
		}
	}
	return records, nil
}
