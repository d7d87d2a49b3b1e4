package caddyfile

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/caddyserver/caddy/v2/caddyconfig"
	_ "github.com/caddyserver/caddy/v2/modules/standard"
)

var update = flag.Bool("update", false, "rewrite the JSON files in testdata")

func adapt(text []byte) ([]byte, []caddyconfig.Warning, error) {
	return caddyconfig.GetAdapter("caddyfile").Adapt(text, map[string]any{"filename": "Caddyfile"})
}

func TestCaddyfilesAdaptToTheirGoldenJSON(t *testing.T) {
	files, err := filepath.Glob("*/*.caddyfile")
	if err != nil || len(files) == 0 {
		t.Fatalf("no Caddyfiles found (%v)", err)
	}
	for _, file := range files {
		t.Run(file, func(t *testing.T) {
			text, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			compact, warnings, err := adapt(text)
			if err != nil || len(warnings) > 0 {
				t.Fatal(err, warnings)
			}
			var got bytes.Buffer
			if err := json.Indent(&got, append(compact, '\n'), "", "\t"); err != nil {
				t.Fatal(err)
			}
			golden := filepath.Join("testdata", strings.TrimSuffix(filepath.Base(file), ".caddyfile")+".json")
			if *update {
				if err := os.WriteFile(golden, got.Bytes(), 0o644); err != nil {
					t.Fatal(err)
				}
			}
			if want, err := os.ReadFile(golden); err != nil || !bytes.Equal(got.Bytes(), want) {
				t.Errorf("differs from %s (%v); if this is right, run go test -update:\n%s", golden, err, &got)
			}
		})
	}
}

// expectFault checks the error of a Caddyfile whose wrong line ends in "#!".
func expectFault(t *testing.T, text, want string) {
	t.Helper()
	before, _, _ := strings.Cut(text, "#!")
	place := fmt.Sprintf(", at Caddyfile:%d", strings.Count(before, "\n")+1)
	_, _, err := adapt([]byte(text))
	got := fmt.Sprint(err)
	if !strings.Contains(got, want) || !strings.HasSuffix(got, place) || strings.Count(got, "Caddyfile:") != 1 || strings.Contains(got, "hunter2") {
		t.Errorf("%s\ngot %s\nwant %q%s", text, got, want, place)
	}
}

func TestAWrongOptionNamesItsLineAndTheRightForm(t *testing.T) {
	const user = "user alice $2a$14$X3ulqf/iGxnf1k6oMZ.RZeJUoqI9PX2PM4rS5lkIKJXduLGXGPrt6"
	inZone := func(lines string) string { return "zone example.com {\n" + lines + "\n}" }
	inLimits := func(lines string) string { return "limits {\n" + lines + "\n}" }
	for _, c := range []struct{ options, want string }{
		{"zones example.com #!", `no option "zones"; it has url, listen,`},
		{user + " {\noperates #!\n}", "write: operates <name server...>"},
		{user + " {\noperates ns1 #!\n}", "such as ns1.example.net"},
		{user + " {\noperates ns.a.example\n}\n" + strings.Replace(user, "alice", "bob", 1) + " {\noperates NS.a.example. #!\n}", "already operated by alice"},
		{"url #!", "write: url <origin>"},
		{`url "" #!`, "url is empty"},
		{"url dns.example.com #!", "such as https://dns.example.com"},
		{"url https://dns.example.com/dns #!", "write https://dns.example.com,"},
		{"url https://alice:hunter2@dns.example.com #!", "no user or password"},
		{"url https://dns.example.com:65536 #!", "from 1 to 65535"},
		{"url https://a.example\nurl https://b.example #!", "already set on line 4"},
		{"listen 53 #!", "such as :53"},
		{"listen 192.0.2.999:53 #!", "such as :53"},
		{"listen :53-54 #!", "such as :53"},
		{"listen unix//run/dns #!", "such as :53"},
		{"listen :53\nlisten udp/:53 #!", "listed twice"},
		{"listen :53 { #!\nudp\n}", "takes no block"},
		{"nameserver 192.0.2.53 #!", "not a domain name"},
		{"nameserver ns1.example.com 192.0.2 #!", "such as 192.0.2.53"},
		{"nameserver NS.example.net. #!", "listed twice"},
		{"user alice #!", "caddy hash-password"},
		{"user alice hunter2 #!", "caddy hash-password"},
		{"user alice my hunter2 #!", "caddy hash-password"},
		{user + "\n" + user + " #!", "listed twice"},
		{"print_login_links #!", "set url"},
		{"print_login_links off #!", "write: print_login_links"},
		{"zone { #!\n}", "write: zone <name>"},
		{"zone *.example.com #!", "such as example.com"},
		{"zone example.com\nzone Example.com. #!", "listed twice"},
		{inZone("records a A 192.0.2.1 #!"), "it has owner, record, file"},
		{inZone("owner alice\nowner bob #!"), "already set"},
		{inZone("record a 192.0.2.1 #!"), "record <name> [<ttl>] <type> <data...>"},
		{inZone("record a A 192.0.2.1\nrecord b A 192.0.2.999 #!"), "192.0.2.999"},
		{inZone("record a 5x A 192.0.2.1 #!"), "not a TTL"},
		{inZone("record a.example.org. A 192.0.2.1 #!"), "outside the zone"},
		{inZone("record a.example.com A 192.0.2.1 #!"), "final dot"},
		{inZone("record @ TXT v=spf1 -all #!"), "quotation marks"},
		{inZone("record a A 192.0.2.1\nrecord a CNAME b #!"), "CNAME"},
		{inZone("record @ CNAME example.net. #!"), "CNAME"},
		{inLimits("request_body big #!"), "512KiB"},
		{inLimits("request_body 1,5MB #!"), "1.5MB"},
		{inLimits("values_per_set 0 #!"), "above 0"},
		{inLimits("write_rate 50 #!"), "50/s burst 200"},
		{inLimits("write_rate 50/s 200 #!"), "50/s burst 200"},
		{inLimits("write_rate 0/s #!"), "above 0"},
		{"limits {\n}\nlimits { #!\n}", "already set"},
		{"}\nnamedrop { #!", "in one block"},
	} {
		expectFault(t, "{\nnamedrop {\nnameserver ns.example.net\n"+c.options+"\n}\n}\n", c.want)
	}
}

func TestAWrongDirectiveNamesItsLineAndTheRightForm(t *testing.T) {
	for _, c := range []struct{ directive, want string }{
		{"namedrop dns #!", "namedrop [<matcher>]"},
		{"namedrop {\nzone example.com #!\n}", "it has base_path, identity"},
		{"namedrop {\nbase_path /a\nbase_path /b #!\n}", "already set"},
		{"namedrop {\nbase_path /a?b #!\n}", "base_path"},
		{"namedrop_dyndns update #!", "namedrop_dyndns [<matcher>]"},
		{"namedrop_dyndns {\nbase_path nic #!\n}", "base_path"},
		{"namedrop {\nidentity {header.Remote-User} #!\nbase_path /a\n}", "identity"},
	} {
		expectFault(t, "dns.example.com {\n"+c.directive+"\n}\n", c.want)
	}
}
