package namedrop

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const hostVariable = "{{host}}"

// targetFields gives, for the types whose priority travels in a field of its
// own, how many words the value has without it.
var targetFields = map[zone.Type]int{zone.TypeMX: 1, zone.TypeSRV: 3}

// A call is an authenticated record call. It translates records in both
// directions, with the defaults of the request and the token.
type call struct {
	recordsRequest
	caller authority.Caller
	// domain is the request's, or else the token's.
	domain zone.Name
}

func parseDomain(text string, fallback zone.Name) (zone.Name, error) {
	if strings.TrimSpace(text) == "" {
		return fallback, nil
	}
	domain, err := zone.ParseName(text)
	if err != nil {
		return "", fmt.Errorf("domain: %w", err)
	}
	return domain, nil
}

// parseHost reads a host below domain. A final dot marks a full name, unless it
// is left from joining a prefix such as "*." or "s1._domainkey." to an empty host.
func parseHost(text string, domain zone.Name) (zone.Name, error) {
	name, err := zone.ParseHost(text, domain)
	if err != nil || name == zone.Root || name.Within(domain) {
		return name, err
	}
	if last := zone.Root.Toward(name); last == name || strings.HasPrefix(last.Label(), "_") {
		return zone.ParseHost(name.String(), domain)
	}
	return name, nil
}

// locate returns the name that a record's domain and host stand for, and the
// call's host in that domain, which is the value of {{host}}.
func (c *call) locate(domainText, hostText string) (name zone.Name, callHost string, err error) {
	domain, err := parseDomain(domainText, c.domain)
	if err != nil {
		return "", "", err
	}
	name = domain
	if c.caller.Grant.Name.Within(domain) {
		name = c.caller.Grant.Name
	}
	if strings.TrimSpace(c.Host) != "" {
		if name, err = parseHost(expandName(c.Host, name.Relative(domain)), domain); err != nil {
			return "", "", err
		}
	}
	callHost = name.Relative(domain)
	if strings.TrimSpace(hostText) != "" {
		name, err = parseHost(expandName(hostText, callHost), domain)
	}
	return name, callHost, err
}

var withoutHost = strings.NewReplacer("."+hostVariable, "", hostVariable+".", "", hostVariable, "")

// expandName fills in {{host}}. An empty host takes one dot away with it.
func expandName(text, host string) string {
	if host == "" {
		return withoutHost.Replace(text)
	}
	return strings.ReplaceAll(text, hostVariable, host)
}

func (c *call) op(action authority.Action, r requestedRecord) (authority.Op, error) {
	name, host, err := c.locate(r.Domain, r.Host)
	if err != nil {
		return authority.Op{}, err
	}
	t, err := zone.ParseType(r.Type)
	if err != nil {
		return authority.Op{}, fmt.Errorf("%s: %w", name, err)
	}
	if action == authority.Delete && (r.Value == nil || *r.Value == "") {
		return authority.Op{Action: authority.DeleteSet, Record: zone.Record{Name: name, Type: t}}, nil
	}
	ttl, err := r.TTL.parse("ttl", zone.MaxTTL)
	if err != nil {
		return authority.Op{}, fmt.Errorf("%s %s: %w", name, t, err)
	}
	value, err := r.wholeValue(t, host)
	if err != nil {
		return authority.Op{}, fmt.Errorf("%s %s: %w", name, t, err)
	}
	record, err := zone.NewRecord(name, t, ttl, value)
	return authority.Op{Action: action, Record: record}, err
}

// wholeValue returns the value with {{host}} filled in, and with the priority
// first where the type has one. The value may hold the priority already.
func (r requestedRecord) wholeValue(t zone.Type, host string) (string, error) {
	if r.Value == nil {
		return "", errors.New("the value is missing")
	}
	if t == zone.TypeTXT {
		return strings.ReplaceAll(*r.Value, hostVariable, host), nil
	}
	value := expandName(*r.Value, host)
	if targetFields[t] == 0 {
		return value, nil
	}
	priority, err := r.Priority.parse("priority", math.MaxUint16)
	if err != nil {
		return "", err
	}
	words, first := strings.Fields(value), strconv.Itoa(int(priority))
	if len(words) == targetFields[t] {
		return first + " " + value, nil
	}
	if len(words) == targetFields[t]+1 && priority != 0 && words[0] != first {
		return "", fmt.Errorf("priority is %d, but the value %q starts with another: give it once", priority, value)
	}
	return value, nil
}

// render gives hosts relative to the call's domain where it holds them. The
// result is never nil.
func (c *call) render(records []zone.Record) []replyRecord {
	rendered := make([]replyRecord, len(records))
	for i, r := range records {
		domain := c.domain
		if !r.Name.Within(domain) {
			domain = c.caller.Grant.Domain
		}
		reply := replyRecord{Domain: domain.String(), Host: r.Name.Relative(domain), Type: r.Type.String(), Value: r.Value(), TTL: r.TTL}
		if targetFields[r.Type] > 0 {
			reply.Priority = new(binary.BigEndian.Uint16([]byte(r.Data)))
			_, reply.Value, _ = strings.Cut(reply.Value, " ")
		}
		rendered[i] = reply
	}
	return rendered
}

// echo returns a record as it was asked for, so that the client can tell which
// one failed. A number that is not valid is left out.
func (c *call) echo(r requestedRecord) replyRecord {
	reply := replyRecord{Domain: cmp.Or(r.Domain, c.domain.String()), Host: cmp.Or(r.Host, c.Host, c.caller.Grant.Host()), Type: r.Type}
	if r.Value != nil {
		reply.Value = *r.Value
	}
	reply.TTL, _ = r.TTL.parse("ttl", zone.MaxTTL)
	if priority, _ := r.Priority.parse("priority", math.MaxUint16); priority != 0 {
		reply.Priority = new(uint16(priority))
	}
	return reply
}
