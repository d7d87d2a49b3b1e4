package namedrop_test

import (
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	_ "github.com/caddyserver/caddy/v2/modules/standard"

	_ "github.com/caddynamedrop/caddy-namedrop"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func TestMain(m *testing.M) { testcaddy.Main(m) }

var shared = testcaddy.Shared(testcaddy.Config{
	Host: "dns.example.com",
	Zone: `record dns A 192.0.2.53
		record fixed A 192.0.2.1
		record www.held A 192.0.2.2`,
	App: `user bob %HASH%
		zone example.net {
			owner bob
		}
		zone bob.nested.example.com {
			owner bob
		}
		limits {
			sign_in_failures off
		}`,
	Site: `namedrop
		respond "passed on"`,
})

type record = testcaddy.Record

var hosts atomic.Int64

// newHost keeps the tests of the shared Caddy apart, under -count too.
func newHost() string { return "h" + strconv.FormatInt(hosts.Add(1), 10) }

// holder has a token for a host in example.com.
type holder struct {
	*testcaddy.Caddy
	t           *testing.T
	host, token string
}

func newHolder(t *testing.T, scopes ...string) holder {
	t.Helper()
	return holder{Caddy: shared(t), t: t, host: newHost()}.with(scopes...)
}

// with returns the holder of another token for the same host.
func (h holder) with(scopes ...string) holder {
	h.t.Helper()
	h.token = h.Grant(h.t, h.host, scopes...).Token
	return h
}

func (h holder) name() string { return h.host + ".example.com" }

func (h holder) call(call string, records ...record) testcaddy.Response {
	h.t.Helper()
	return h.Call(h.t, call+"-records", h.token, records...)
}

// post sends a body as written, but for $TOKEN and $HOST.
func (h holder) post(path, body string, headers ...string) testcaddy.Response {
	h.t.Helper()
	fill := strings.NewReplacer("$TOKEN", h.token, "$HOST", h.host).Replace
	return h.Do(h.t, http.MethodPost, "/namedrop"+fill(path), fill(body), headers...)
}

// want checks a successful call's records, each as "host type value", where the
// holder's host is written as H.
func (h holder) want(response testcaddy.Response, want ...string) {
	h.t.Helper()
	var got []string
	for _, r := range response.Records(h.t) {
		got = append(got, strings.ReplaceAll(r.Host+" "+r.Type+" "+r.Value, h.host, "H"))
	}
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		h.t.Errorf("%s: got records %q, want %q", response.URL.Path, got, want)
	}
}

type callError struct {
	Message     string
	Requested   record   `json:"requested_record"`
	Conflicting []record `json:"conflicting_records"`
}

// wantError checks the form of a failed call, which scripts anywhere can read.
func wantError(t *testing.T, response testcaddy.Response, status int, texts ...string) callError {
	t.Helper()
	var reply struct {
		Type   string
		Errors []callError
	}
	response.Want(t, status, texts...).Decode(t, &reply)
	if reply.Type != "error" || len(reply.Errors) != 1 || reply.Errors[0].Message == "" {
		t.Fatalf("want one error with a message, got %s", response.Body)
	}
	wantHeader(t, response, "Access-Control-Allow-Origin", "*")
	return reply.Errors[0]
}

func wantHeader(t *testing.T, response testcaddy.Response, name, want string) {
	t.Helper()
	if got := response.Header.Get(name); got != want {
		t.Errorf("%s: got %s %q, want %q", response.URL.Path, name, got, want)
	}
}

const (
	appID       = "https://app.example.org"
	appRedirect = appID + "/callback"
	formType    = "Content-Type: application/x-www-form-urlencoded"
)

// changed applies pairs of a name and a value. An empty value removes the name.
func changed(values url.Values, pairs []string) url.Values {
	for pair := range slices.Chunk(pairs, 2) {
		values.Set(pair[0], pair[1])
		if pair[1] == "" {
			values.Del(pair[0])
		}
	}
	return values
}

func authorizeURL(changes ...string) string {
	return "/namedrop/authorize?" + changed(url.Values{
		"response_type": {"code"}, "client_id": {appID}, "redirect_uri": {appRedirect},
		"scope": {"namedrop-hosts"}, "state": {"a b&c"},
	}, changes).Encode()
}

// newCode has the owner approve a request for a new host.
func newCode(t *testing.T, c *testcaddy.Caddy, changes ...string) string {
	t.Helper()
	back := c.SignIn(t, "alice").Approve(t, authorizeURL(changes...), "example.com", newHost())
	if !back.Query().Has("code") {
		t.Fatalf("got no code in %s", back)
	}
	return back.Query().Get("code")
}

func swap(t *testing.T, c *testcaddy.Caddy, code string, changes ...string) testcaddy.Response {
	t.Helper()
	return c.PostForm(t, "/namedrop/token", changed(url.Values{
		"grant_type": {"authorization_code"}, "code": {code}, "client_id": {appID}, "redirect_uri": {appRedirect},
	}, changes))
}

type permission struct{ Scope, Domain, Host string }

type tokens struct {
	Access      string `json:"access_token"`
	Refresh     string `json:"refresh_token"`
	Type        string `json:"token_type"`
	ExpiresIn   int    `json:"expires_in"`
	Permissions []permission
}

func tokensOf(t *testing.T, response testcaddy.Response) (reply tokens) {
	t.Helper()
	response.Want(t, http.StatusOK).Decode(t, &reply)
	return reply
}
