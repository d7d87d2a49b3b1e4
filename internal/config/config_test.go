package config

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
)

// argon2idHash is Caddy's hash of "antitiming".
const argon2idHash = "$argon2id$v=19$m=47104,t=1,p=1$P2nzckEdTZ3bxCiBCkRTyA$xQL3Z32eo5jKl7u5tcIsnEKObYiyNZQQf5/4sAau6Pg"

// parse returns a config with a name server and the given JSON fields.
func parse(t *testing.T, fields string) *Config {
	t.Helper()
	c := &Config{Nameservers: []Nameserver{{Name: "ns.example.net"}}}
	if err := json.Unmarshal([]byte("{"+fields+"}"), c); err != nil {
		t.Fatal(err)
	}
	return c
}

func resolve(t *testing.T, fields string) *Settings {
	t.Helper()
	s, err := Resolve(parse(t, fields))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func expect[T any](t *testing.T, got T, want string) {
	t.Helper()
	if text := strings.Join(strings.Fields(fmt.Sprint(got)), " "); text != want {
		t.Errorf("got %s, want %s", text, want)
	}
}

func writeFiles(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func TestAbsentFieldsHaveDefaults(t *testing.T) {
	s := resolve(t, "")
	if s.URL != nil || s.Limits != access.DefaultLimits() {
		t.Errorf("got %+v", s)
	}
	expect(t, s.Listen, "[udp/:53 :53]")
}

func TestURLIsSpelledAsAnOriginHeader(t *testing.T) {
	for text, want := range map[string]string{
		" HTTPS://DNS.Example.com.:443/ ": "https://dns.example.com",
		"https://bücher.example:8443":     "https://xn--bcher-kva.example:8443",
		"http://[0::1]:80":                "http://[::1]",
		"http://127.0.0.1:8053":           "http://127.0.0.1:8053",
	} {
		expect(t, resolve(t, `"url":"`+text+`"`).URL, want)
	}
}

func TestListenHasAnAddressForEachSocket(t *testing.T) {
	s := resolve(t, `"listen":["::1","UDP/127.0.0.1:5053","tcp4/localhost:54"]`)
	expect(t, s.Listen, "[udp/[::1]:53 [::1]:53 udp/127.0.0.1:5053 tcp4/localhost:54]")
}

func TestLimitsReplaceOnlyTheirOwnDefaults(t *testing.T) {
	want := access.DefaultLimits()
	want.ValuesPerSet, want.WriteRate, want.SignInFailures = 7, access.Rate{}, access.Rate{Events: 3, Per: time.Hour, Burst: 3}
	got := resolve(t, `"limits":{"values_per_set":7,"write_rate":{"off":true},"sign_in_failures":{"events":3,"per":"1h"}}`).Limits
	if got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestPlaceholdersExpandAtLoadButNotInText(t *testing.T) {
	const fields = `"url":"https://{env.ND_HOST}", "listen":["udp/{env.ND_IP}:54"],
		"nameservers":[{"name":"ns.example.com","addresses":["{env.ND_IP}"]}],
		"users":[{"name":"Alice","password_hash":"{file.hash}"}],
		"zones":[{"name":"Example.COM.","owner":"ALICE","file":"{env.ND_HOST}.zone","records":["a A {env.ND_IP}","a TXT \"{env.ND_IP}\""]}]`
	if err := Check(parse(t, fields)); err != nil {
		t.Errorf("Check, with nothing set: %v", err)
	}
	t.Setenv("ND_HOST", "dns.example.com")
	t.Setenv("ND_IP", "192.0.2.53")
	writeFiles(t, map[string]string{"hash": argon2idHash + "\r\n", "dns.example.com.zone": "b A 192.0.2.2"})
	s := resolve(t, fields)
	expect(t, s.Catalog.ServiceNames(), "[ns.example.com dns.example.com]")
	expect(t, s.Listen, "[udp/192.0.2.53:54]")
	z := s.Catalog.Zones()[0]
	expect(t, z.Owner, "alice")
	expect(t, z.Fixed.At(z.Apex.Child("ns")), "[ns.example.com. 3600 IN A 192.0.2.53]")
	expect(t, z.Fixed.At(z.Apex.Child("b")), "[b.example.com. 300 IN A 192.0.2.2]")
	expect(t, z.Fixed.At(z.Apex.Child("a")), `[a.example.com. 300 IN A 192.0.2.53 a.example.com. 300 IN TXT "{env.ND_IP}"]`)
	expect(t, s.Passwords["alice"].Matches("antitiming"), "true")
}

func TestAPasswordMatchesOnlyItself(t *testing.T) {
	bcryptHash, err := bcrypt.GenerateFromPassword([]byte("antitiming"), bcrypt.MinCost)
	if err != nil {
		t.Fatal(err)
	}
	for _, hash := range []string{string(bcryptHash), argon2idHash} {
		p, err := parsePassword(hash)
		if err != nil || !p.Matches("antitiming") || p.Matches("Antitiming") || p.Matches(hash) {
			t.Errorf("%s matches wrongly (%v)", hash, err)
		}
	}
	if (Password{}).Matches("") {
		t.Error("the zero Password matches")
	}
}

func TestWhatIsNoHashIsRefusedWithoutBeingRepeated(t *testing.T) {
	for _, text := range []string{
		"", "hunter2", "a{hunter2}", "$2a$14$hunter2",
		strings.Replace(argon2idHash, "t=1", "t=0", 1),
		argon2idHash[:strings.LastIndex(argon2idHash, "$")+1],
	} {
		c := parse(t, `"users":[{"name":"alice","password_hash":"`+text+`"}]`)
		_, err := Resolve(c)
		expect(t, err, "users[0].password_hash: "+errNoHash.Error())
		expect(t, Check(c), fmt.Sprint(err))
	}
}

func TestAFaultNamesItsFieldAndCause(t *testing.T) {
	writeFiles(t, map[string]string{"bad": "\na A x", "empty": "; nothing", "clash": "a TXT x\n\na CNAME b"})
	const z = `"zones":[{"name":"example.com",`
	for _, c := range []struct{ fields, path, cause string }{
		{`"url":"{env.ND_UNSET}"`, "url", "{env.ND_UNSET}"},
		{`"listen":[":53","{nope}"]`, "listen[1]", "{nope}"},
		{`"listen":[""]`, "listen[0]", "such as :53"},
		{`"users":[{"name":"a","password_hash":"{env.ND_UNSET}"}]`, "users[0].password_hash", "{env.ND_UNSET}"},
		{`"nameservers":[{"name":"ns.example.net","addresses":["::"]}]`, "nameservers[0].addresses[0]", "IP address"},
		{`"limits":{"zone_file":-1}`, "limits.zone_file", "above 0"},
		{`"limits":{"write_rate":{}}`, "limits.write_rate", `"per"`},
		{`"limits":{"write_rate":{"off":true,"events":1,"per":"1s"}}`, "limits.write_rate", `"off"`},
		{`"zones":[{}]`, "zones[0].name", ""},
		{z + `"records":["a A 192.0.2.1","b A {env.ND_UNSET}"]}]`, "zones[0].records[1]", "{env.ND_UNSET}"},
		{z + `"file":"absent"}]`, "zones[0].file", "open absent"},
		{z + `"file":"empty"}]`, "zones[0].file", "no records"},
		{z + `"file":"bad"}]`, "zones[0].file", "bad, line 2: "},
		{z + `"file":"clash"}]`, "zones[0].file", "clash, line 3: "},
	} {
		_, err := Resolve(parse(t, c.fields))
		if err == nil || !strings.HasPrefix(err.Error(), c.path+": ") || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%s: got %v, want %s and %q", c.fields, err, c.path, c.cause)
		}
	}
}
