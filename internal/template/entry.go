package template

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// entry is one of a template's records, with its variables.
type entry struct {
	Type      string `json:"type"`
	Group     string `json:"groupId"`
	Essential string `json:"essential"`
	Host      string `json:"host"`
	TTL       number `json:"ttl"`
	PointsTo  string `json:"pointsTo"`
	Data      string `json:"data"`
	Target    string `json:"target"`
	SPFRules  string `json:"spfRules"`
	Mode      string `json:"txtConflictMatchingMode"`
	Prefix    string `json:"txtConflictMatchingPrefix"`
	Name      string `json:"name"`
	Service   string `json:"service"`
	Protocol  string `json:"protocol"`
	Priority  number `json:"priority"`
	Weight    number `json:"weight"`
	Port      number `json:"port"`

	// The rest comes from prepare. An SPFM or a redirect has no recordType.
	recordType   zone.Type
	redirectCode int
	// value is whichever field holds the data for the type.
	value     string
	part      Part
	exclusive bool
}

// number is a JSON number, or a string with a number or a variable.
type number string

// UnmarshalJSON implements json.Unmarshaler.
func (n *number) UnmarshalJSON(text []byte) error {
	var s string
	if text[0] != '"' && text[0] != 'n' {
		s = string(text)
	} else if err := json.Unmarshal(text, &s); err != nil {
		return err
	}
	*n = number(strings.TrimSuffix(strings.TrimSpace(s), ".0"))
	return nil
}

// fields returns all that may hold variables.
func (e *entry) fields() []string {
	return []string{e.Host, e.Service, e.Protocol, e.value, string(e.TTL), string(e.Priority), string(e.Weight), string(e.Port)}
}

// prepare checks what does not depend on a request, and fills in the rest of e.
func (e *entry) prepare() error {
	e.Type, e.Group = strings.ToUpper(strings.TrimSpace(e.Type)), strings.TrimSpace(e.Group)
	e.part = Part{Group: e.Group, Essential: !strings.EqualFold(strings.TrimSpace(e.Essential), "OnApply")}
	if err := e.prepareType(); err != nil {
		return err
	}
	if strings.TrimSpace(e.value) == "" {
		return fmt.Errorf("the %s has no value: expected pointsTo, data, target or spfRules, as fits the type", e.Type)
	}
	// This spelling would start with a dot where there is no host.
	e.Host = strings.ReplaceAll(strings.TrimSpace(e.Host), "%host%.%domain%", "%fqdn%")
	for _, n := range []number{e.TTL, e.Priority, e.Weight, e.Port} {
		if before, name, after := cutVariable(string(n)); name != "" && before+after != "" {
			return fmt.Errorf("%q is not a number: a variable must be the whole of it", n)
		}
	}
	return e.prepareMode()
}

func (e *entry) prepareType() (err error) {
	switch e.Type {
	case "SPFM":
		e.value = e.SPFRules
	case "REDIR301":
		e.redirectCode, e.value = 301, e.Target
	case "REDIR302":
		e.redirectCode, e.value = 302, e.Target
	case "APEXCNAME":
		e.recordType, e.value = zone.TypeALIAS, e.PointsTo
	case "SRV":
		e.recordType, e.value, e.Host = zone.TypeSRV, cmp.Or(e.Target, e.PointsTo), cmp.Or(e.Name, e.Host)
	case "NS1", "NS2":
		return errors.New("only a registrar can change a domain's name servers")
	default:
		if e.recordType, err = zone.ParseType(e.Type); err != nil {
			return err
		}
		if e.recordType == zone.TypeSOA || e.recordType.IsSigning() {
			return fmt.Errorf("a template cannot set %s records", e.recordType)
		}
		if e.value = cmp.Or(e.Data, e.PointsTo); e.pointsTo() {
			e.value = cmp.Or(e.PointsTo, e.Data)
		}
	}
	return nil
}

// pointsTo reports whether the value is one address or name.
func (e *entry) pointsTo() bool {
	t := e.recordType
	return t.IsHost() || t == zone.TypeCNAME || t == zone.TypeNS || t == zone.TypeMX || e.Type == "SRV"
}

func (e *entry) prepareMode() error {
	if e.recordType != zone.TypeTXT {
		return nil
	}
	switch strings.ToLower(strings.TrimSpace(e.Mode)) {
	case "", "none":
	case "all":
		e.exclusive, e.Prefix = true, ""
	case "prefix":
		// Without a prefix nothing matches: it must not come to mean all.
		e.exclusive = e.Prefix != ""
	default:
		return fmt.Errorf("txtConflictMatchingMode is %q: expected None, All or Prefix", e.Mode)
	}
	return nil
}
