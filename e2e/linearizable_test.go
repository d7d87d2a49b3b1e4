package e2e

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// A nameCall is a record call on one name, with its outcome.
type nameCall struct {
	call   string
	record testcaddy.Record
	status int
	got    []testcaddy.Record
}

// nameModel is a name that holds one A record, one CNAME or nothing.
var nameModel = porcupine.Model{
	Init: func() any { return testcaddy.Record{} },
	Step: func(state, input, _ any) (bool, any) { return input.(nameCall).step(state.(testcaddy.Record)) },
}

// step reports whether the outcome fits what the name held, and what it then holds.
func (c nameCall) step(held testcaddy.Record) (bool, testcaddy.Record) {
	var none testcaddy.Record
	returned := func(want testcaddy.Record) bool {
		if want == none {
			return c.status == http.StatusOK && len(c.got) == 0
		}
		return len(c.got) == 1 && c.got[0].Type == want.Type && c.got[0].Value == want.Value
	}
	switch {
	case c.call == "get-records":
		return returned(held), held
	case c.call == "delete-records" && held.Type == c.record.Type:
		return returned(held), none
	case c.call == "delete-records":
		return returned(none), held
	case held == none || c.call == "set-records" && held.Type == c.record.Type:
		return returned(c.record), c.record
	}
	return c.status == http.StatusConflict, held
}

// randomNameCall writes a value that no call with another n writes.
func randomNameCall(random *rand.Rand, host string, n int) nameCall {
	address, alias := hostAddress(host, nthAddress(n)), testcaddy.Record{Host: host, Type: "CNAME", Value: fmt.Sprintf("n%d.example.org", n)}
	return pick(random,
		nameCall{call: "get-records"},
		nameCall{call: "set-records", record: address},
		nameCall{call: "set-records", record: alias},
		nameCall{call: "create-records", record: alias},
		nameCall{call: "delete-records", record: testcaddy.Record{Host: host, Type: pick(random, "A", "CNAME")}})
}

// A recording is what the clients of a cluster saw.
type recording struct {
	began time.Time

	mu      sync.Mutex
	history []porcupine.Operation
	kept    map[string]string // the names that were written once, and their addresses
	rounds  [3]int            // by node
	slowest time.Duration
}

// wantsMore keeps every node busy until the slowest has had its share.
func (r *recording) wantsMore() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Min(r.rounds[:]) < 60 && time.Since(r.began) < testcaddy.Patience
}

func (r *recording) call(t *testing.T, node *testcaddy.Caddy, token string, c nameCall) {
	start := time.Since(r.began)
	response := node.Call(t, c.call, token, c.record)
	end := time.Since(r.began)
	if c.status = response.Status; c.status != http.StatusConflict {
		c.got = response.Records(t)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.history = append(r.history, porcupine.Operation{Input: c, Call: int64(start), Return: int64(end)})
	r.slowest = max(r.slowest, end-start)
}

func (c cluster) writesAreLinearizable(t *testing.T) {
	const clients = 6
	contested, own := c.nodes[0].Grant(t, "contested").Token, c.nodes[0].Grant(t, "own").Token
	r := &recording{began: time.Now(), kept: make(map[string]string)}
	var wg sync.WaitGroup
	for client := range clients {
		wg.Go(func() {
			node, random := c.nodes[client%3], rand.New(rand.NewPCG(uint64(client), 0))
			for n := client; r.wantsMore() && !t.Failed(); n += clients {
				r.call(t, node, contested, randomNameCall(random, "contested", n))
				host := fmt.Sprintf("n%d.own", n)
				setAddress(t, node, own, host, nthAddress(n))
				r.mu.Lock()
				r.kept[host+".example.com"] = nthAddress(n)
				r.rounds[client%3]++
				r.mu.Unlock()
			}
		})
	}
	wg.Wait()
	t.Logf("rounds by node: %v in %s; slowest call: %s", r.rounds, time.Since(r.began), r.slowest)
	if slices.Min(r.rounds[:]) < 60 {
		t.Fatal("a node starved")
	}
	for _, node := range c.nodes {
		r.call(t, node, contested, nameCall{call: "get-records"})
	}
	if result := porcupine.CheckOperationsTimeout(nameModel, r.history, testcaddy.Patience); result != porcupine.Ok {
		t.Errorf("the history is %s: %+v", result, r.history)
	}
	for name, address := range r.kept {
		awaitAddress(t, c.nodes, name, address)
	}
}

func TestTheNameModelRefusesWhatAClusterMustNotDo(t *testing.T) {
	write := func(record testcaddy.Record) nameCall {
		return nameCall{"set-records", record, http.StatusOK, []testcaddy.Record{record}}
	}
	for fault, second := range map[string]nameCall{
		"a lost write":        {call: "get-records", status: http.StatusOK},
		"a CNAME beside an A": write(testcaddy.Record{Type: "CNAME", Value: "example.org"}),
	} {
		if porcupine.CheckOperations(nameModel, []porcupine.Operation{
			{Input: write(hostAddress("", "192.0.2.1")), Call: 1, Return: 2}, {Input: second, Call: 3, Return: 4},
		}) {
			t.Errorf("%s passes", fault)
		}
	}
}
