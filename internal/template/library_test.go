package template

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const sample = `{
	"providerId": "p.example", "providerName": "Bücher", "serviceId": "Site", "serviceName": "Web site", "version": 3,
	"description": "Connects a domain to a web site, and lets the site send mail in the name of that domain.",
	"syncPubKeyDomain": "Keys.example.com.", "syncRedirectDomain": "example.com, ,www.example.com", "syncBlock": true,
	"hostRequired": true, "warnPhishing": true, "multiInstance": true, "sharedProviderName": true,
	"sharedServiceName": true, "launchUrl": "https://p.example/start",
	"records": [
		{"type": "CNAME", "host": "www", "pointsTo": "%site%.p.example", "ttl": 3600, "groupId": "web"},
		{"type": "REDIR301", "host": "@", "target": "https://www.%fqdn%", "groupId": "web"},
		{"type": "TXT", "host": "%selector%._domainkey", "data": "p=%key%", "ttl": "3600", "groupId": "mail"},
		{"type": "MX", "host": "@", "pointsTo": "%site%.p.example", "priority": 10, "ttl": 3600, "groupId": "mail"},
		{"type": "SPFM", "host": "@", "spfRules": "include:p.example", "groupId": "mail"}
	]
}`

func write(tb testing.TB, dir, name, text string) {
	if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
}

func TestParseReadsBothDraftsAsPeopleSaveThem(t *testing.T) {
	want := Template{
		ProviderID: "p.example", ProviderName: "Bücher", ServiceID: "Site", ServiceName: "Web site", Version: 3,
		LaunchURL: "https://p.example/start", SyncBlock: true, SyncPubKeyDomain: domain.Child("keys"),
		SyncRedirectDomains: []zone.Name{domain, domain.Child("www")}, HostRequired: true, WarnPhishing: true,
		MultiInstance: true, SharedProviderName: true, SharedServiceName: true, NeedsRedirects: true,
		Variables: []string{"site", "selector", "key"}, Groups: []string{"web", "mail"},
	}
	old := strings.NewReplacer("serviceId", "templateId", "serviceName", "templateName", "syncPub", "synchPub", "sharedProviderName", "shared")
	wide := func(order binary.ByteOrder) string {
		return string(must(binary.Append(nil, order, utf16.Encode([]rune("\ufeff"+sample)))))
	}
	for i, text := range []string{
		sample, old.Replace(sample), "\ufeff" + strings.ReplaceAll(sample, "\n", "\r\n"), wide(binary.LittleEndian), wide(binary.BigEndian),
	} {
		got := *must(Parse([]byte(text)))
		if got.entries = nil; !reflect.DeepEqual(got, want) {
			t.Errorf("form %d gives %+v", i, got)
		}
	}
}

func TestLoadSkipsBadFilesByName(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "a.JSON", sample)
	write(t, dir, "README.md", "Not a template.")
	bad := [][2]string{
		{sample, "already"}, {sample[:99], "JSON"}, {"null", "providerId"}, {"\xe9", "UTF-8"},
		{strings.Replace(sample, "Keys.", "Keys..", 1), "syncPubKeyDomain"},
		{strings.Replace(sample, "https://p", "javascript:p", 1), "launchUrl"},
		{strings.Replace(sample, "CNAME", "NS1", 1), "record 1: only a registrar"},
		{strings.Replace(sample, "CNAME", "SOA", 1), "cannot set SOA"},
	}
	for i, file := range bad {
		write(t, dir, fmt.Sprintf("b%d.json", i), file[0])
	}
	lib, skipped, err := Load(dir)
	if err != nil || len(lib.All()) != 1 || lib.Find("p.example", "Site") == nil || len(skipped) != len(bad) {
		t.Fatalf("loaded %v, skipped %v: %v", lib, skipped, err)
	}
	for i, err := range skipped {
		if text := err.Error(); !strings.Contains(text, fmt.Sprintf("b%d.json", i)) || !strings.Contains(text, bad[i][1]) {
			t.Errorf("%v, want %q", err, bad[i][1])
		}
	}
	if _, _, err := Load(filepath.Join(dir, "missing")); err == nil {
		t.Error("a missing folder loads")
	}
}

func BenchmarkLoad1200(b *testing.B) {
	dir := b.TempDir()
	for i := range 1200 {
		write(b, dir, fmt.Sprintf("%d.json", i), strings.Replace(sample, "Site", fmt.Sprint(i), 1))
	}
	for b.Loop() {
		if _, skipped, err := Load(dir); err != nil || len(skipped) > 0 {
			b.Fatal(skipped, err)
		}
	}
}
