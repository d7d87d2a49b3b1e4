package cli_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	_ "github.com/caddyserver/caddy/v2/modules/standard"
	"github.com/miekg/dns"

	_ "github.com/caddynamedrop/caddy-namedrop"
	"github.com/caddynamedrop/caddy-namedrop/client"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func TestMain(m *testing.M) { testcaddy.Main(m) }

var shared = testcaddy.Shared(testcaddy.Config{})

// A run is a connect command that has printed its link.
type run struct {
	link  string
	stdin io.WriteCloser
	// end waits for the command, and checks its exit code and output.
	end func(code int, texts ...string)
}

func connect(t *testing.T, c *testcaddy.Caddy, args ...string) run {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), testcaddy.Patience)
	t.Cleanup(cancel)
	cmd := c.Command(ctx, append([]string{"namedrop", "connect"}, args...)...)
	stdin, _ := cmd.StdinPipe()
	stdout, _ := cmd.StdoutPipe()
	cmd.Stderr = cmd.Stdout
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	var output strings.Builder
	lines := bufio.NewScanner(io.TeeReader(stdout, &output))
	for !strings.Contains(lines.Text(), "/authorize?") {
		if !lines.Scan() {
			t.Fatalf("no link, and %v:\n%s", cmd.Wait(), &output)
		}
	}
	return run{lines.Text(), stdin, func(code int, texts ...string) {
		t.Helper()
		_, _ = io.Copy(&output, stdout)
		_ = cmd.Wait()
		wantOutcome(t, cmd.ProcessState.ExitCode(), output.String(), code, texts...)
	}}
}

func wantOutcome(t *testing.T, code int, output string, wantCode int, texts ...string) {
	t.Helper()
	if code != wantCode {
		t.Errorf("exit code %d; want %d:\n%s", code, wantCode, output)
	}
	for _, text := range texts {
		if !strings.Contains(output, text) {
			t.Errorf("%q is missing from:\n%s", text, output)
		}
	}
}

func (r run) approve(t *testing.T, c *testcaddy.Caddy, host string) string {
	return c.SignIn(t, testcaddy.Owner).Approve(t, r.link, testcaddy.Zone, host).String()
}

func TestCallbackOnLoopbackSavesTheCredentialAndPointsTheName(t *testing.T) {
	c, file := shared(t), filepath.Join(t.TempDir(), "credential.json")
	c.Call(t, "set-records", c.Grant(t, "home").Token, testcaddy.Record{Type: "AAAA", Value: "2001:db8::1"}).Want(t, http.StatusOK)
	r := connect(t, c, strings.TrimPrefix(c.URL, "http://"), "--point", "--output", file)
	r.stdin.Close()
	callback := r.approve(t, c, "home")
	c.Do(t, http.MethodGet, strings.Replace(callback, "state=", "state=x", 1), "").Want(t, http.StatusBadRequest)
	c.Do(t, http.MethodGet, callback, "").Want(t, http.StatusOK, "Approved")
	r.end(0, "█", "Pointed home.example.com at 127.0.0.1", "Removed its earlier address 2001:db8::1")

	c.WantAnswer(t, "home.example.com", dns.TypeA, "127.0.0.1")
	if records, err := (&client.Provider{CredentialFile: file}).GetRecords(t.Context(), testcaddy.Zone); err != nil || len(records) != 1 {
		t.Errorf("the credential reads %v, %v", records, err)
	}
}

func TestPastedAddressIsTakenAfterAWrongOne(t *testing.T) {
	c, file := shared(t), filepath.Join(t.TempDir(), "credential.json")
	for _, mode := range []string{"--paste", "--listen=127.0.0.1"} {
		r := connect(t, c, c.URL+"/namedrop/", mode, "--scope", "namedrop-acme, namedrop-mail", "-o", file)
		fmt.Fprintf(r.stdin, "%s\n\n %s \r\n", r.link, strings.TrimPrefix(r.approve(t, c, "pasted"), "http://"))
		r.end(0, "not the answer", "Granted pasted.example.com", "namedrop-mail", file)
	}
}

func TestServerAtTheRootOfItsSiteIsFound(t *testing.T) {
	c := testcaddy.Start(t, testcaddy.Config{Site: "namedrop {\nbase_path /\n}"})
	r := connect(t, c, c.URL, "--paste")
	r.stdin.Close()
	if r.end(1, "input ended"); !strings.HasPrefix(r.link, c.URL+"/authorize?") {
		t.Errorf("the link is %s", r.link)
	}
}

func TestDenialFailsAndSavesNothing(t *testing.T) {
	c, file := shared(t), filepath.Join(t.TempDir(), "credential.json")
	r := connect(t, c, c.URL, "-o", file)
	browser := c.SignIn(t, testcaddy.Owner)
	callback := browser.Submit(t, browser.Get(t, r.link), "deny", nil).Location(t)
	c.Do(t, http.MethodGet, callback.String(), "").Want(t, http.StatusBadRequest, "denied")
	r.end(1, "denied")
	if _, err := os.Stat(file); err == nil {
		t.Error("a file was saved")
	}
}

func TestFaultsAreFoundBeforeConsent(t *testing.T) {
	c := shared(t)
	bootstrap := fmt.Sprintf("connect %%URL%% --bootstrap --listen 127.0.0.1 --ca %%URL%%/directory --http-port %d --https-port ", testcaddy.FreePort(t))
	free := fmt.Sprint(testcaddy.FreePort(t))
	for args, cause := range map[string]string{
		"conect":                                      "unknown command",
		"connect":                                     "one server URL",
		"connect ftp://127.0.0.1":                     "not a server URL",
		"connect %URL%/elsewhere":                     "namedrop directive",
		"connect %URL% -o missing/file":               "cannot save",
		"connect %URL% -o .":                          "not a regular file",
		"connect %URL% -o " + c.ConfigFile:            "holds something else",
		"connect %URL% --scope records":               "not offered",
		"connect %URL% --scope namedrop-acme --point": "needs the scope",
		"connect %URL% --email a@example.org":         "without --bootstrap",
		"connect %URL% --listen 127.0.0.1:%HTTP%":     "use --paste",
		bootstrap + "%HTTP%":                          "holds the port",
		bootstrap + free:                              "ip_zone",
		bootstrap + free + " --ca-root missing":       "--ca-root",
	} {
		result := c.Run(t, "", strings.Fields("namedrop "+c.Expand(args))...)
		if wantOutcome(t, result.ExitCode, result.Stderr, 1, cause); strings.Contains(result.Stdout, "/authorize") {
			t.Errorf("%s printed a link", args)
		}
	}
}
