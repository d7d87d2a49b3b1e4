package config

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestWhatDNSSECRulesOutIsAnError(t *testing.T) {
	for want, z := range map[string]Zone{
		"zones[0].dnssec: a zone with a provider": {ProviderRaw: json.RawMessage(`{"name":"some"}`)},
		"zones[0].records[1]: example.org NSEC":   {Records: []string{"@ NS ns.example.net.", "@ NSEC a.example.org. NS"}},
	} {
		z.Name, z.DNSSEC = "example.org", true
		if _, err := Resolve(&Config{Zones: []Zone{z}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
