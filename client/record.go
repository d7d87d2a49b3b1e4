package client

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/libdnsconv"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const hostVariable = "{{host}}"

type wireRecord struct {
	Domain   string  `json:"domain,omitempty"`
	Host     string  `json:"host"`
	Type     string  `json:"type"`
	Value    string  `json:"value"`
	TTL      uint32  `json:"ttl,omitempty"`
	Priority *uint16 `json:"priority,omitempty"`
}

func parseZone(text string) (zone.Name, error) {
	origin, err := zone.ParseName(text)
	if err != nil {
		return "", fmt.Errorf("zone: %w", err)
	}
	return origin, nil
}

func nameIn(domain, host string) (zone.Name, error) {
	origin, err := parseZone(domain)
	if err != nil {
		return "", err
	}
	return zone.ParseHost(cmp.Or(host, "@"), origin)
}

func toWire(r zone.Record, origin zone.Name) wireRecord {
	rr := libdnsconv.RR(r, origin)
	w := wireRecord{Host: rr.Name, Type: rr.Type, Value: rr.Data, TTL: r.TTL}
	if strings.Contains(w.Value, hostVariable) {
		// The protocol has no escape. But with its own name as the domain a record's
		// variable is empty, and the server's one pass then leaves the literal text.
		w.Domain, w.Host = r.Name.String(), "@"
		w.Value = strings.ReplaceAll(w.Value, hostVariable, "{{"+hostVariable+"host}}")
	}
	return w
}

func (w wireRecord) record(origin zone.Name) (zone.Record, error) {
	name, err := nameIn(cmp.Or(w.Domain, origin.FQDN()), w.Host)
	if err != nil {
		return zone.Record{}, err
	}
	t, err := zone.ParseType(w.Type)
	if err != nil {
		return zone.Record{}, err
	}
	if w.Priority != nil && (t == zone.TypeMX || t == zone.TypeSRV) {
		w.Value = fmt.Sprint(*w.Priority, " ", w.Value)
	}
	return zone.NewRecord(name, t, w.TTL, w.Value)
}
