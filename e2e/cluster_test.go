package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// A cluster is three nodes behind a balancer that sends each request to the next.
type cluster struct {
	nodes []*testcaddy.Caddy
	url   string
}

func startCluster(t *testing.T, s sharedStorage) cluster {
	t.Helper()
	nodes := []*testcaddy.Caddy{testcaddy.New(t, s.config()), testcaddy.New(t, s.config()), testcaddy.New(t, s.config())}
	var turn atomic.Int64
	balancer := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		r.Out.URL.Scheme, r.Out.URL.Host = "http", nodes[turn.Add(1)%3].Expand("127.0.0.1:%HTTP%")
	}})
	t.Cleanup(balancer.Close)
	for _, c := range nodes {
		text, err := os.ReadFile(c.ConfigFile)
		if err != nil {
			t.Fatal(err)
		}
		c.Configure(t, testcaddy.Config{Text: strings.Replace(string(text), "url "+c.URL, "url "+balancer.URL, 1)})
	}
	var starts sync.WaitGroup
	for _, c := range nodes {
		starts.Go(func() { c.Start(t) }) // Each may find the storage empty.
	}
	starts.Wait()
	if t.Failed() {
		t.FailNow()
	}
	return cluster{nodes, balancer.URL + "/namedrop"}
}

func TestNodesOnOneStorageAreOneService(t *testing.T) {
	onEachStorage(t, func(t *testing.T, s sharedStorage) {
		c := startCluster(t, s)
		t.Run("changes reach every node", c.changesSpread)
		t.Run("any step lands on any node", c.stepsLandAnywhere)
		t.Run("a code is swapped once", c.codeIsSwappedOnce)
		t.Run("a name is claimed once", c.nameIsClaimedOnce)
		t.Run("no write follows a revocation", c.revocationStopsWrites)
		t.Run("a challenge is everywhere when its call returns", c.challengeIsEverywhere)
		t.Run("three writers are linearizable", c.writesAreLinearizable)
		awaitAgreement(t, c.nodes...)
	})
}

func (c cluster) changesSpread(t *testing.T) {
	var write, revocation time.Duration
	for i := range 6 {
		from, other := c.nodes[i%3], c.nodes[(i+1)%3]
		grant := from.Grant(t, "spread")
		setAddress(t, from, grant.Token, "spread", nthAddress(i))
		write = max(write, awaitAddress(t, c.nodes, "spread.example.com", nthAddress(i)))

		from.Admin(t, http.MethodDelete, "/namedrop/grants/"+grant.ID, "").Want(t, http.StatusOK)
		began := time.Now()
		testcaddy.Eventually(t, func() error {
			if r := other.Call(t, "get-records", grant.Token); r.Status != http.StatusUnauthorized {
				return fmt.Errorf("a revoked token got status %d", r.Status)
			}
			return nil
		})
		revocation = max(revocation, time.Since(began))
	}
	name := c.nodes[0].Do(t, http.MethodPost, "/namedrop/temp-subdomain", "").Want(t, http.StatusOK).Body
	temporary := awaitAddress(t, c.nodes, strings.TrimSpace(name), "127.0.0.1")
	t.Logf("slowest to spread: write %s, revocation %s, temporary name %s", write, revocation, temporary)
}

const clusterApp = "https://app.example.org"

func (c cluster) authorizeURL() string {
	return c.url + "/authorize?" + url.Values{
		"response_type": {"code"}, "client_id": {clusterApp}, "redirect_uri": {clusterApp}, "scope": {"namedrop-hosts"},
	}.Encode()
}

func codeForm(back *url.URL) url.Values {
	return url.Values{
		"grant_type": {"authorization_code"}, "code": {back.Query().Get("code")},
		"client_id": {clusterApp}, "redirect_uri": {clusterApp},
	}
}

func (c cluster) stepsLandAnywhere(t *testing.T) {
	client := c.nodes[0] // It only lends its HTTP client: the URLs are the balancer's.
	for i := range 3 {
		b := client.Browser()
		consent := b.SignIn(t, b.Get(t, c.authorizeURL()), testcaddy.Owner, testcaddy.Password).Want(t, http.StatusOK)
		back := b.Submit(t, consent, "approve", url.Values{"domain": {testcaddy.Zone}, "host": {fmt.Sprint("app", i)}}).Location(t)
		var tokens struct {
			Access  string `json:"access_token"`
			Refresh string `json:"refresh_token"`
		}
		use := func(form url.Values) {
			client.PostForm(t, c.url+"/token", form).Want(t, http.StatusOK).Decode(t, &tokens)
			client.Do(t, http.MethodPost, c.url+"/set-records", `{"records": [{"type": "A", "value": "192.0.2.1"}]}`,
				"Authorization: Bearer "+tokens.Access).Want(t, http.StatusOK)
		}
		use(codeForm(back))
		use(url.Values{"grant_type": {"refresh_token"}, "refresh_token": {tokens.Refresh}})
	}
}

func (c cluster) codeIsSwappedOnce(t *testing.T) {
	b := c.nodes[0].SignIn(t, testcaddy.Owner)
	for i := range 10 {
		form := codeForm(b.Approve(t, c.authorizeURL(), testcaddy.Zone, fmt.Sprint("code", i)))
		wantOneWinner(t, atOnce(2, func(n int) testcaddy.Response {
			return c.nodes[(i+n)%3].PostForm(t, "/namedrop/token", form)
		}), http.StatusBadRequest)
	}
}

func (c cluster) nameIsClaimedOnce(t *testing.T) {
	users := []string{"bob", "carol"}
	browsers := []*testcaddy.Browser{c.nodes[0].SignIn(t, users[0]), c.nodes[1].SignIn(t, users[1])}
	pages := []testcaddy.Response{browsers[0].Get(t, c.url+"/"), browsers[1].Get(t, c.url+"/")}
	type claim struct{ Name, Owner string }
	for i := range 10 {
		host := fmt.Sprint("wanted", i)
		winner := wantOneWinner(t, atOnce(2, func(n int) testcaddy.Response {
			return browsers[n].Submit(t, pages[n], "Claim", url.Values{"host": {host}})
		}), http.StatusConflict)
		var claims []claim
		c.nodes[2].Admin(t, http.MethodGet, "/namedrop/claims", "").Decode(t, &claims)
		if want := (claim{host + ".example.com", users[winner]}); !slices.Contains(claims, want) {
			t.Errorf("%v lacks %v", claims, want)
		}
	}
}

func (c cluster) revocationStopsWrites(t *testing.T) {
	reader := c.nodes[0].Grant(t, "revoked").Token
	for range 5 {
		grant := c.nodes[0].Grant(t, "revoked")
		var revoked atomic.Bool
		var writers sync.WaitGroup
		for n, node := range c.nodes[1:] {
			setAddress(t, node, grant.Token, "revoked", "192.0.2.1")
			writers.Go(func() {
				for i := n; !revoked.Load(); i += 2 {
					node.Call(t, "set-records", grant.Token, hostAddress("revoked", nthAddress(i)))
				}
				node.Call(t, "set-records", grant.Token, hostAddress("revoked", "192.0.2.2")).Want(t, http.StatusUnauthorized)
			})
		}
		revocation := c.nodes[0].Admin(t, http.MethodDelete, "/namedrop/grants/"+grant.ID, "")
		revoked.Store(true)
		before := c.nodes[0].Call(t, "get-records", reader)
		writers.Wait()
		revocation.Want(t, http.StatusOK)
		if after := c.nodes[0].Call(t, "get-records", reader); !slices.Equal(before.Records(t), after.Records(t)) {
			t.Errorf("after the revocation, %s became %s", before.Body, after.Body)
		}
	}
}

// The wait for other nodes has a fixed length, which a stalled machine can
// miss. Without it, hardly one round would pass, let alone three in a row.
func (c cluster) challengeIsEverywhere(t *testing.T) {
	token, round := c.nodes[0].Grant(t, "acme", "namedrop-acme").Token, 0
	testcaddy.Eventually(t, func() error {
		for _, from := range c.nodes {
			round++
			value := fmt.Sprint("round", round)
			from.Call(t, "set-records", token, testcaddy.Record{Host: "_acme-challenge.acme", Type: "TXT", Value: value}).Want(t, http.StatusOK)
			for _, node := range c.nodes {
				if got := node.Lookup(t, "_acme-challenge.acme.example.com", dns.TypeTXT); !slices.Equal(got, []string{`"` + value + `"`}) {
					return fmt.Errorf("%s has %q, want %s", node, got, value)
				}
			}
		}
		return nil
	})
}

func TestTheCAMayAskAnotherNodeForTheChallenge(t *testing.T) {
	onEachStorage(t, func(t *testing.T, s sharedStorage) {
		config := s.config()
		asked, ordering := testcaddy.Start(t, config), testcaddy.New(t, config)
		ca := startCA(t, asked, ordering)
		config.Global += useCA(ca)
		config.Sites = localSite("*.example.com", "propagation_timeout -1") // So only our own wait is left.
		startOrdering(t, ordering, ca, config)
		awaitCertificate(t, ordering, ca, "www.example.com", "*.example.com")
		wantFirstAttempt(t, ordering)
		awaitCleanUp(t, asked, "_acme-challenge.example.com")
	})
}
