package caddyfile

import "testing"

func TestAWrongDomainConnectOptionNamesItsLineAndTheRightForm(t *testing.T) {
	for options, want := range map[string]string{
		"template a #!":                  "it has templates, client,",
		"templates a\ntemplates b #!":    "already set",
		"client a hunter2 #!":            "client <id> <secret> <redirect_uri...>",
		"redirect dns.example.com #!":    "such as 192.0.2.53",
		"redirect 0.0.0.0 #!":            "such as 192.0.2.53",
		"base_path connect #!":           "base_path",
		"identity {header.Some-User} #!": "identity",
	} {
		expectFault(t, "dns.example.com {\nnamedrop_domain_connect {\n"+options+"\n}\n}\n", want)
	}
}
