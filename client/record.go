package client

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/libdns/libdns"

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

// owner returns the full name of a record given for origin.
func owner(rr libdns.RR, origin zone.Name) (zone.Name, error) {
	name, err := zone.ParseHost(cmp.Or(rr.Name, "@"), origin)
	switch {
	case err != nil:
		return "", err
	case !name.Within(origin):
		return "", fmt.Errorf("%s is outside the zone %s", name, origin)
	case strings.Contains(name.String(), hostVariable):
		return "", errors.New("a name cannot hold " + hostVariable)
	}
	return name, nil
}

// seconds rounds up, since 0 would mean that no TTL is given.
func seconds(ttl time.Duration) (uint32, error) {
	if ttl < 0 || ttl > zone.MaxTTL*time.Second {
		return 0, fmt.Errorf("TTL %v is not from 0 to %d seconds", ttl, zone.MaxTTL)
	}
	return uint32((ttl + time.Second - 1) / time.Second), nil
}

func fromLibdns(rr libdns.RR, origin zone.Name) (zone.Record, error) {
	name, err := owner(rr, origin)
	if err != nil {
		return zone.Record{}, err
	}
	t, err := zone.ParseType(rr.Type)
	if err != nil {
		return zone.Record{}, fmt.Errorf("%s: %w", name, err)
	}
	ttl, err := seconds(rr.TTL)
	if err != nil {
		return zone.Record{}, fmt.Errorf("%s %s: %w", name, t, err)
	}
	return zone.NewRecord(name, t, ttl, rr.Data)
}

func toLibdns(records []zone.Record, origin zone.Name) []libdns.Record {
	result := make([]libdns.Record, len(records))
	for i, r := range records {
		rr := libdns.RR{Name: hostOf(r.Name, origin), Type: r.Type.String(), TTL: time.Duration(r.TTL) * time.Second, Data: dataOf(r)}
		// libdns has no struct for some valid records, such as an SRV at a plain name.
		result[i] = rr
		if typed, err := rr.Parse(); err == nil && typed.RR().Name == rr.Name {
			result[i] = typed
		}
	}
	return result
}

func hostOf(name, origin zone.Name) string { return cmp.Or(name.Relative(origin), "@") }

// dataOf gives names their final dot, and leaves text unquoted.
func dataOf(r zone.Record) string {
	if r.Type == zone.TypeTXT {
		return r.Text()
	}
	return r.DataString()
}

func toWire(r zone.Record, origin zone.Name) wireRecord {
	w := wireRecord{Host: hostOf(r.Name, origin), Type: r.Type.String(), TTL: r.TTL}
	if r.Data != "" {
		w.Value = dataOf(r)
	}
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
