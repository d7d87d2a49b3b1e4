package config

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestFaultyTransferIsRefusedWithoutShowingTheSecret(t *testing.T) {
	const to = `"transfer":{"to":["192.0.2.54"]`
	for fields, want := range map[string]string{
		`"zones":[{"name":"a.test","dnssec":true,` + to + `}}]`:                                                    "remove dnssec",
		`"zones":[{"name":"a.test","provider":{"name":"x"},` + to + `}}]`:                                          "secondaries at the provider",
		`"ip_zone":{"name":"a.test","every_address":true,` + to + `}}`:                                             "remove every_address",
		`"ip_zone":{"name":"a.test","dnssec":true,` + to + `}}`:                                                    "remove dnssec",
		`"ip_zone":{"name":"a.test","transfer":{}}`:                                                                "names no secondary",
		`"ip_zone":{"name":"a.test","transfer":{"to":["ns2.test"]}}`:                                               "not an IP address",
		`"ip_zone":{"name":"a.test","transfer":{"to":["0.0.0.0"]}}`:                                                "no secondary can be at",
		`"ip_zone":{"name":"a.test",` + to + `,"key":{"name":"k","algorithm":"hush","secret":"AAAA"}}}`:            "algorithm must be",
		`"ip_zone":{"name":"a.test",` + to + `,"key":{"name":"k","algorithm":"hmac-sha256","secret":"hush!"}}}`:    "not base64",
		`"ip_zone":{"name":"a.test",` + to + `,"key":{"name":"k","algorithm":"hmac-sha256","secret":"{hush.x}"}}}`: "has no value",
	} {
		var c Config
		if err := json.Unmarshal([]byte(`{"nameservers":[{"name":"ns.example.net"}],`+fields+`}`), &c); err != nil {
			t.Fatal(err)
		}
		if _, err := Resolve(&c); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hush") {
			t.Errorf("%s: got %v, want %q", fields, err, want)
		}
	}
}
