package integration

import (
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// addresses returns n A records with different values, each at a host of its
// own below parent or all at parent.
func addresses(n int, parent string, spread bool) []testcaddy.Record {
	records := make([]testcaddy.Record, n)
	for i := range records {
		records[i] = testcaddy.Record{Host: parent, Type: "A", Value: fmt.Sprintf("10.0.%d.%d", i/256, i%256)}
		if spread {
			records[i].Host = fmt.Sprintf("h%d.%s", i, parent)
		}
	}
	return records
}

// appToken goes through consent for a host.
func appToken(t *testing.T, c *testcaddy.Caddy, host string) string {
	t.Helper()
	form := url.Values{
		"client_id": {"https://app.example.org"}, "redirect_uri": {"https://app.example.org/back"},
		"response_type": {"code"}, "scope": {"namedrop-hosts"},
	}
	back := c.SignIn(t, testcaddy.Owner).Approve(t, "/namedrop/authorize?"+form.Encode(), testcaddy.Zone, host)
	form.Set("grant_type", "authorization_code")
	form.Set("code", back.Query().Get("code"))
	var reply struct {
		Token string `json:"access_token"`
	}
	c.PostForm(t, "/namedrop/token", form).Want(t, http.StatusOK).Decode(t, &reply)
	return reply.Token
}

func TestDefaultLimitsOnRecordsAreExact(t *testing.T) {
	t.Parallel()
	c := testcaddy.Start(t, testcaddy.Config{})
	token := appToken(t, c, "app")
	set := func(records []testcaddy.Record) testcaddy.Response {
		return c.Call(t, "set-records", token, records...)
	}

	set(addresses(100, "app", false)).Want(t, http.StatusOK)
	for _, n := range []int{101, 1000} {
		set(addresses(n, "app", false)).Want(t, http.StatusBadRequest, "values_per_set is 100")
	}
	for _, n := range []int{1001, 15_000} {
		set(addresses(n, "app", true)).Want(t, http.StatusBadRequest, fmt.Sprintf("has %d records", n), "records_per_call is 1000")
	}
	for i := range 9 {
		set(addresses(1000, fmt.Sprintf("b%d.app", i), true)).Want(t, http.StatusOK)
	}
	set(addresses(900, "last.app", true)).Want(t, http.StatusOK)
	for _, n := range []int{1, 1000} {
		set(addresses(n, "over.app", true)).Want(t, http.StatusBadRequest, "records_per_grant is 10000")
	}
	if got := len(c.Call(t, "get-records", token).Records(t)); got != 10_000 {
		t.Errorf("got %d records, want 10000", got)
	}
}

// announce sends only the head of a request with a body of that size, and
// returns the response.
func announce(t *testing.T, address, request string, size int64) string {
	t.Helper()
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: %s\r\nContent-Length: %d\r\nConnection: close\r\n\r\n", request, address, size)
	_ = conn.(*net.TCPConn).CloseWrite()
	response, _ := io.ReadAll(conn)
	return string(response)
}

func TestDefaultLimitsOnSizesAreExact(t *testing.T) {
	t.Parallel()
	c, grant := startWithRecord(t, testcaddy.Config{})
	call := fmt.Sprintf(`{"token":%q}`, grant.Token)
	c.Do(t, http.MethodPost, "/namedrop/get-records", call+strings.Repeat(" ", 1<<20-len(call))).Want(t, http.StatusOK)
	for _, size := range []int64{1<<20 + 1, 1 << 40} {
		for _, path := range []string{"set-records", "token", "login"} {
			wantText(t, announce(t, strings.TrimPrefix(c.URL, "http://"), "POST /namedrop/"+path, size), " 413 ", "request_body is 1048576")
		}
		wantText(t, announce(t, c.AdminAddress(), "POST /namedrop/grants", size), " 413 ", "request_body is 1048576")
	}
	for _, size := range []int64{256<<20 + 1, 1 << 40} {
		wantText(t, announce(t, c.AdminAddress(), "PUT "+zoneFileRoute, size), " 413 ", "zone_file is 268435456")
	}

	c.Reload(t, testcaddy.Config{App: "limits {\nzone_file 1KiB\n}"})
	const file = "www A 192.0.2.7\n"
	c.Admin(t, http.MethodPut, zoneFileRoute, file+strings.Repeat("\n", 1024-len(file))).Want(t, http.StatusOK)
	c.WantAnswer(t, "www.example.com", dns.TypeA, "192.0.2.7")
}

func TestRatesAreExactAndOutlastAReloadThatKeepsThem(t *testing.T) {
	t.Parallel()
	allowing := func(n int) testcaddy.Config {
		const app = "ip_zone ip.example.com\nlimits {\nwrite_rate 1/24h burst N\nsign_in_failures 1/24h burst N\ntemporary_name_rate 1/24h burst N\n}"
		return testcaddy.Config{App: strings.ReplaceAll(app, "N", fmt.Sprint(n))}
	}
	c := testcaddy.Start(t, allowing(10))
	token := c.Grant(t, "app").Token
	calls := map[string]func() testcaddy.Response{
		"write_rate":          func() testcaddy.Response { return setAddress(t, c, token, "192.0.2.1") },
		"temporary_name_rate": func() testcaddy.Response { return c.Do(t, http.MethodPost, "/namedrop/temp-subdomain", "") },
		"sign_in_failures": func() testcaddy.Response {
			return c.PostForm(t, "/namedrop/login", url.Values{"user": {testcaddy.Owner}, "password": {"wrong"}})
		},
	}
	wantAllowed := func(allowed int) {
		t.Helper()
		for limit, call := range calls {
			for i := range 100 {
				response := call()
				refused := response.Status == http.StatusTooManyRequests && strings.Contains(response.Body, limit) && response.Header.Get("Retry-After") != ""
				if refused != (i >= allowed) {
					t.Fatalf("%s allows %d, and call %d got status %d: %s", limit, allowed, i+1, response.Status, response.Body)
				}
			}
		}
	}
	wantAllowed(10)
	c.Reload(t, allowing(10))
	wantAllowed(0)
	c.Reload(t, allowing(3))
	wantAllowed(3)
}

func TestGrantsPerUserIsExact(t *testing.T) {
	t.Parallel()
	c := testcaddy.Start(t, testcaddy.Config{App: "limits {\ngrants_per_user 2\n}"})
	appToken(t, c, "first")
	appToken(t, c, "second")
	browser := c.SignIn(t, testcaddy.Owner)
	page := browser.Get(t, "/namedrop/authorize?client_id=app.example.org&redirect_uri=app.example.org&response_type=code&scope=namedrop-hosts")
	browser.Submit(t, page, "approve", url.Values{"domain": {testcaddy.Zone}, "host": {"third"}}).Want(t, http.StatusForbidden, "grants_per_user is 2")
}

func journalEntries(c *testcaddy.Caddy) []string {
	entries, _ := filepath.Glob(filepath.Join(c.Storage, "namedrop", "journal", "*", "[0-9]*-*")) // the pattern is valid
	return entries
}

func TestRequestsWithoutCredentialsStoreNothingButTheTemporaryNamesAllowed(t *testing.T) {
	t.Parallel()
	c := testcaddy.Start(t, testcaddy.Config{Global: behindProxy, App: "ip_zone ip.example.com\nlimits {\ntemporary_names 20\n}"})
	from := func(i int) string { return fmt.Sprintf("X-Forwarded-For: 2001:db8:%x::1", i) }
	testcaddy.Eventually(t, func() error { // The start stores the zones' serials.
		if journalEntries(c) == nil {
			return fs.ErrNotExist
		}
		return nil
	})
	for i := range 20 {
		c.Do(t, http.MethodPost, "/namedrop/temp-subdomain", "", from(i)).Want(t, http.StatusOK)
	}
	before := journalEntries(c)
	for i := 20; i < 120; i++ {
		c.Do(t, http.MethodPost, "/namedrop/temp-subdomain", "", from(i)).Want(t, http.StatusTooManyRequests, "temporary_names is 20")
		guess := fmt.Sprint("guess", i)
		app := url.Values{"client_id": {guess + ".example.org"}, "redirect_uri": {guess + ".example.org"}, "response_type": {"code"}, "scope": {"namedrop-hosts"}}
		c.Do(t, http.MethodGet, "/namedrop/authorize?"+app.Encode(), "", from(i)).Want(t, http.StatusSeeOther)
		c.PostForm(t, "/namedrop/authorize?"+app.Encode(), url.Values{"action": {"approve"}}, from(i)).Want(t, http.StatusSeeOther)
		c.PostForm(t, "/namedrop/login", url.Values{"user": {guess}, "password": {guess}}, from(i)).Want(t, http.StatusUnauthorized)
		c.PostForm(t, "/namedrop/login", url.Values{"token": {guess}}, from(i)).Want(t, http.StatusUnauthorized)
		c.PostForm(t, "/namedrop/revoke", url.Values{"token": {guess}}, from(i)).Want(t, http.StatusOK)
		app.Set("grant_type", "authorization_code")
		app.Set("code", guess)
		c.PostForm(t, "/namedrop/token", app, from(i)).Want(t, http.StatusBadRequest)
		setAddress(t, c, guess, "192.0.2.1").Want(t, http.StatusUnauthorized)
	}
	if after := journalEntries(c); !slices.Equal(after, before) {
		t.Errorf("the journal went from %d entries to %d", len(before), len(after))
	}
}
