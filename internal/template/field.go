package template

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// owner returns the name at which an entry stands.
func (r *renderer) owner(e *entry) (zone.Name, error) {
	// Only the template itself may reach above the host that was asked for.
	limit := r.Name
	if strings.HasSuffix(e.Host, ".") {
		limit = r.Domain
	}
	name, err := parseOwner(r.values.fill(e.Host), r.Name, limit)
	if err != nil || e.Type != "SRV" {
		return name, err
	}
	service := underscored(r.values.fill(e.Service)) + "." + underscored(r.values.fill(e.Protocol))
	if strings.HasPrefix(service, "_.") || strings.HasSuffix(service, "._") {
		return "", errors.New("an SRV record needs a service and a protocol")
	}
	if strings.HasPrefix(name.String(), strings.ToLower(service)+".") {
		return name, nil
	}
	return parseOwner(service, name, name)
}

func underscored(label string) string { return "_" + strings.TrimPrefix(strings.TrimSpace(label), "_") }

// parseOwner reads a name relative to origin, which must lie within limit.
func parseOwner(text string, origin, limit zone.Name) (zone.Name, error) {
	name, err := zone.ParseHost(text, origin)
	switch {
	case err != nil:
		return "", err
	case !name.Within(limit):
		return "", fmt.Errorf("name %q lies outside %s", text, limit)
	case strings.Contains(text, `\`), strings.Contains(strings.TrimPrefix(name.String(), "*."), "*"),
		name.HasLabel(func(label string) bool { return strings.HasPrefix(label, "-") }):
		return "", fmt.Errorf("name %q is not valid: expected no backslash, no hyphen at a label's start, and * only as the first label", text)
	}
	return name, nil
}

// ttl falls back on a default, as the specification would not have a bad TTL refused.
func (r *renderer) ttl(e *entry, fallback uint32) uint32 {
	n, err := strconv.ParseUint(r.values.fill(string(e.TTL)), 10, 64)
	if err != nil {
		return fallback
	}
	return uint32(min(n, zone.MaxTTL))
}

func (r *renderer) record(e *entry, name zone.Name) (zone.Record, error) {
	value, err := r.value(e)
	if err != nil {
		return zone.Record{}, err
	}
	record, err := zone.NewRecord(name, e.recordType, r.ttl(e, zone.DefaultTTL), value)
	return record, blame(err, e.value, e.Host)
}

// value returns an entry's data in the form that zone.NewRecord takes.
func (r *renderer) value(e *entry) (string, error) {
	text := strings.TrimSpace(r.values.fill(e.value))
	switch {
	case text == "":
		return "", blame(fmt.Errorf("the value of a %s record is empty", e.Type), e.value)
	case e.recordType == zone.TypeTXT:
		return r.values.fillText(e.value), nil
	case !e.pointsTo():
		return r.values.fillData(e.value), nil
	case strings.ContainsAny(text, ` \`):
		return "", blame(fmt.Errorf("%q is not valid in a %s record: expected one name or address", text, e.Type), e.value)
	case text == "@":
		text = r.Name.String()
	}
	switch e.recordType {
	case zone.TypeMX:
		return r.numbered(text, e.Priority)
	case zone.TypeSRV:
		return r.numbered(text, e.Priority, e.Weight, e.Port)
	}
	return text, nil
}

// numbered puts 16-bit numbers before a target.
func (r *renderer) numbered(target string, fields ...number) (string, error) {
	var data []byte
	for _, field := range fields {
		text := r.values.fill(string(field))
		n, err := strconv.ParseUint(text, 10, 16)
		if err != nil {
			return "", blame(fmt.Errorf("%q is no priority, weight or port: expected a number from 0 to 65535", text), string(field))
		}
		data = fmt.Appendf(data, "%d ", n)
	}
	return string(data) + target, nil
}
