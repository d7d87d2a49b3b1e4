package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/program"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// A snippetSource issues a credential for a host, and returns its snippets by id.
type snippetSource func(t *testing.T, c *testcaddy.Caddy, kind, host string) map[string]string

func snippetsOfCommand(t *testing.T, c *testcaddy.Caddy, kind, host string) map[string]string {
	t.Helper()
	result := c.Run(t, "", "namedrop", "grants", "create", host+".example.com", "--scope", "records", "--credential", kind, "--json")
	var grant struct{ Snippets []struct{ ID, Text string } }
	if err := json.Unmarshal([]byte(result.Stdout), &grant); err != nil {
		t.Fatalf("%v in %+v", err, result)
	}
	texts := map[string]string{}
	for _, s := range grant.Snippets {
		texts[s.ID] = s.Text
	}
	return texts
}

func snippetsOfConsole(t *testing.T, c *testcaddy.Caddy, kind, host string) map[string]string {
	t.Helper()
	owner := c.SignIn(t, testcaddy.Owner)
	form := owner.Get(t, "/namedrop/apps/new").Want(t, http.StatusOK, `value="`+kind+`"`)
	page := owner.Submit(t, form, "Create token", url.Values{"host": {host}, "scope": {"records"}, "credential": {kind}}).Want(t, http.StatusOK)
	texts := map[string]string{}
	for _, match := range regexp.MustCompile(`(?s)<pre id="(.*?)">(.*?)</pre>`).FindAllStringSubmatch(page.Body, -1) {
		texts[match[1]] = html.UnescapeString(match[2])
	}
	return texts
}

// paste runs a script beside some files, and expects a text in its output.
func paste(t *testing.T, script, want string, files map[string]string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), testcaddy.Patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, "sh", "-c", script)
	cmd.Dir, cmd.Env = t.TempDir(), []string{"PATH=" + os.Getenv("PATH")} // and so no proxy
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(cmd.Dir, name), []byte(text+"\n"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if output, err := cmd.CombinedOutput(); script == "" || err != nil || !strings.Contains(string(output), want) {
		t.Errorf("%q ended with %v, want %q in:\n%s", script, err, want, output)
	}
}

func TestSnippetsWorkAsPasted(t *testing.T) {
	program.Find(t, "curl")
	program.Find(t, "nsupdate")
	ddclient := program.Find(t, "ddclient")
	c := testcaddy.Start(t, testcaddy.Config{App: "dns_update", Site: "namedrop\nnamedrop_deth {\nbase_path /d\n}\nnamedrop_dyndns {\nbase_path /u\n}"})
	for host, issue := range map[string]snippetSource{"command": snippetsOfCommand, "console": snippetsOfConsole} {
		t.Run(host, func(t *testing.T) {
			name, token := host+".example.com", issue(t, c, "token", host)
			paste(t, token["curl"], "success", nil)
			paste(t, token["deth"], "href-template", nil)
			paste(t, issue(t, c, "digest", host)["deth"], "href-template", nil)
			paste(t, "curl '"+token["router"]+"'", "good 127.0.0.1", nil)

			settings, found := strings.CutPrefix(token["ddclient"], "use=web\n") // which would ask an outside service
			if !found {
				t.Fatalf("ddclient.conf is %q", settings)
			}
			paste(t, ddclient+" -daemon 0 -file ./conf -cache ./cache", "SUCCESS", map[string]string{"conf": "use=ip, ip=192.0.2.1\n" + settings})
			c.WantAnswer(t, name, dns.TypeA, "192.0.2.1")

			key := issue(t, c, "tsig", host)
			if server := fmt.Sprintf("\nserver 127.0.0.1 %d\n", c.Ports.DNS); !strings.Contains(key["nsupdate"], server) {
				t.Fatalf("%q is missing from %q", server, key["nsupdate"])
			}
			files := map[string]string{"namedrop.key": key["key-file"]}
			paste(t, key["nsupdate"], "", files)
			c.WantAnswer(t, name, dns.TypeA, "192.0.2.1")
			paste(t, strings.Replace(key["nsupdate"], "; ", "", 1), "", files)
			c.WantAnswer(t, name, dns.TypeA, "192.0.2.1", "192.0.2.7")
		})
	}
	c.SignIn(t, testcaddy.Owner).Get(t, "/namedrop/apps").Want(t, http.StatusOK, "Digest password <code>", "TSIG key <code>")
}

func TestAKindWhoseDoorIsOffIsForTheOperatorOnly(t *testing.T) {
	c := testcaddy.Start(t, testcaddy.Config{})
	create := []string{"namedrop", "grants", "create", "a.example.com", "--scope", "records", "--credential"}
	if made := c.Run(t, "", append(create, "TSIG")...); len(strings.Fields(made.Stdout)) != 1 || !strings.Contains(made.Stderr, "Add the dns_update option") {
		t.Errorf("want a key and a note, got %+v", made)
	}
	if refused := c.Run(t, "", append(create, "sig0")...); refused.ExitCode != 1 || !strings.Contains(refused.Stderr, "token, digest or tsig") {
		t.Errorf("want a refusal, got %+v", refused)
	}
	if list := c.Run(t, "", "namedrop", "grants", "list"); !strings.Contains(list.Stdout, " tsig ") {
		t.Errorf("the kind is missing from %+v", list)
	}
	owner := c.SignIn(t, testcaddy.Owner)
	form := owner.Get(t, "/namedrop/apps/new")
	if strings.Contains(form.Body, `value="tsig"`) {
		t.Error("the form offers a TSIG key")
	}
	fields := form.Form(t, "Create token")
	fields.Values.Set("scope", "records")
	fields.Values.Set("credential", "tsig")
	owner.Do(t, http.MethodPost, "/namedrop/apps/new", fields.Values.Encode(), "Content-Type: application/x-www-form-urlencoded").
		Want(t, http.StatusBadRequest, "takes no TSIG key")
}
