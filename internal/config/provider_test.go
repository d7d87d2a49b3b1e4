package config

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestProviderZonesNeedNoNameServerAndNoPort(t *testing.T) {
	c := Config{Zones: []Zone{{Name: "example.org", ProviderRaw: json.RawMessage(`{"name":"some"}`)}}}
	if s, err := Resolve(&c); err != nil || len(s.Listen) > 0 {
		t.Errorf("got %+v, %v", s, err)
	}
	c.Listen = []string{"127.0.0.1:5353"}
	if s, err := Resolve(&c); err != nil || len(s.Listen) != 2 {
		t.Errorf("with listen, got %+v, %v", s, err)
	}
}

func TestWhatAProviderRulesOutIsAnError(t *testing.T) {
	some := json.RawMessage(`{"name":"some"}`)
	for want, z := range map[string]Zone{
		"zones[0].records[0]: a zone with a provider": {ProviderRaw: some, Records: []string{"@ A 192.0.2.1"}},
		"zones[0].file: a zone with a provider":       {ProviderRaw: some, File: "db"},
		"its own provider":                            {ProviderRaw: json.RawMessage(`{"name":"namedrop"}`)},
	} {
		z.Name = "example.org"
		if err := Check(&Config{Zones: []Zone{z}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
