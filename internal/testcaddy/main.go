// Package testcaddy runs real Caddy processes for tests, and talks to them as
// operators, apps, browsers and resolvers do.
//
// Caddy keeps global state, so each one is a process of its own: the test binary,
// run again. That binary must hold the modules, and hand over in TestMain:
//
//	import (
//		_ "github.com/caddyserver/caddy/v2/modules/standard"
//		_ "github.com/caddynamedrop/caddy-namedrop"
//	)
//
//	func TestMain(m *testing.M) { testcaddy.Main(m) }
//
// It imports no other package of this module, so it sees only what users see.
package testcaddy

import (
	"fmt"
	"os"
	"sync"
	"testing"
	"time"

	caddycmd "github.com/caddyserver/caddy/v2/cmd"
)

// Patience bounds every wait. It is long for the sake of loaded machines.
const Patience = 90 * time.Second

const childVariable = "TESTCADDY_CHILD"

var (
	mainCalled bool

	sharedMutex sync.Mutex
	shared      []*Caddy
)

// Main runs the tests or, in a process that a test started, Caddy.
func Main(m *testing.M) {
	if os.Getenv(childVariable) != "" {
		go exitWithParent()
		caddycmd.Main()
		os.Exit(0)
	}
	mainCalled = true
	code := m.Run()
	for _, c := range shared {
		if err := c.close(); err != nil {
			fmt.Fprintln(os.Stderr, err)
			code = 1
		}
	}
	os.Exit(code)
}

// exitWithParent covers tests that time out or panic, and so run no clean-up.
func exitWithParent() {
	for parent := os.Getppid(); os.Getppid() == parent; {
		time.Sleep(time.Second)
	}
	os.Exit(1)
}

// Shared returns a function that gives every test the same Caddy, started at the
// first call. Such tests keep to names of their own, and never stop or reload it.
func Shared(config Config) func(testing.TB) *Caddy {
	var c *Caddy
	return func(t testing.TB) *Caddy {
		t.Helper()
		sharedMutex.Lock()
		defer sharedMutex.Unlock()
		if c == nil {
			fresh := prepare(t, config)
			shared = append(shared, fresh)
			if err := fresh.launch(); err != nil {
				t.Fatal(err)
			}
			c = fresh
		}
		c.showLogOnFailure(t)
		return c
	}
}

// Eventually calls check until it returns nil, and fails with its last error.
func Eventually(t testing.TB, check func() error) {
	t.Helper()
	if err := poll(check); err != nil {
		t.Fatal(err)
	}
}

func poll(check func() error) error {
	deadline := time.Now().Add(Patience)
	for pause := 5 * time.Millisecond; ; pause = min(2*pause, 200*time.Millisecond) {
		err := check()
		if err == nil {
			return nil
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("still after %s: %w", Patience, err)
		}
		time.Sleep(pause)
	}
}

// must ends the test if a step of the harness itself fails.
func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
