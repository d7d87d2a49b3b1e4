package testcaddy

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Caddy is one instance: its ports, folders and config, and at times a process.
// Calls to it may overlap, but not with starting, stopping or reloading it.
type Caddy struct {
	// URL is the origin of the site.
	URL   string
	Ports Ports
	// Dir is the working folder, which holds ConfigFile.
	Dir, ConfigFile, Storage string
	// Client reaches every host on loopback, trusts any certificate and follows
	// no redirect.
	Client *http.Client

	config  Config
	claims  []io.Closer
	process *process
}

// Start runs a Caddy until the test ends, and shows its log if the test fails.
func Start(t testing.TB, config Config) *Caddy {
	t.Helper()
	c := New(t, config)
	c.Start(t)
	return c
}

// New prepares a Caddy, but does not start it.
func New(t testing.TB, config Config) *Caddy {
	t.Helper()
	c := prepare(t, config)
	t.Cleanup(func() {
		if err := c.close(); err != nil {
			t.Error(err)
		}
	})
	c.showLogOnFailure(t)
	return c
}

func prepare(t testing.TB, config Config) *Caddy {
	t.Helper()
	if !mainCalled {
		t.Fatal("TestMain must call testcaddy.Main")
	}
	dir, err := os.MkdirTemp("", "testcaddy")
	must(t, err)
	c := &Caddy{Dir: dir, Storage: cmp.Or(config.Storage, filepath.Join(dir, "data", "caddy")), Client: newClient()}
	for _, port := range []*int{&c.Ports.HTTP, &c.Ports.HTTPS, &c.Ports.DNS, &c.Ports.Admin} {
		var claim io.Closer
		*port, claim = claimPort(t)
		c.claims = append(c.claims, claim)
	}
	must(t, c.configure(config))
	return c
}

// Start returns once the config is loaded and served.
func (c *Caddy) Start(t testing.TB) {
	t.Helper()
	must(t, c.launch())
}

// FailToStart expects Caddy to give up while starting, and returns its output.
func (c *Caddy) FailToStart(t testing.TB) string {
	t.Helper()
	before := len(c.Log())
	if err := c.launch(); !errors.Is(err, errExited) {
		t.Fatalf("Caddy should have exited while starting; got error %v", err)
	}
	return c.Log()[before:]
}

// Stop ends the process gracefully.
func (c *Caddy) Stop(t testing.TB) {
	t.Helper()
	must(t, c.end(os.Interrupt))
}

// Kill ends the process as kill -9 does.
func (c *Caddy) Kill(t testing.TB) {
	t.Helper()
	must(t, c.end(os.Kill))
}

// Restart stops the process, if it runs, and starts another on the same ports.
func (c *Caddy) Restart(t testing.TB) {
	t.Helper()
	c.Stop(t)
	c.Start(t)
}

// Configure replaces the config file, for the next start.
func (c *Caddy) Configure(t testing.TB, config Config) {
	t.Helper()
	must(t, c.configure(config))
}

// Reload loads a config into the running process, even if it is the same.
func (c *Caddy) Reload(t testing.TB, config Config) {
	t.Helper()
	if result := c.TryReload(t, config); result.ExitCode != 0 {
		t.Fatalf("reloading: %s", result.Stderr)
	}
}

// TryReload is Reload for a config that may be refused. Then the earlier one is
// put back in the file.
func (c *Caddy) TryReload(t testing.TB, config Config) Result {
	t.Helper()
	earlier := c.config
	c.Configure(t, config)
	result := c.Run(t, "", "reload", "--force", "--config", c.ConfigFile, "--address", c.AdminAddress())
	if result.ExitCode != 0 {
		c.Configure(t, earlier)
	}
	c.Client.CloseIdleConnections()
	return result
}

func (c *Caddy) logFile() string { return filepath.Join(c.Dir, "caddy.log") }

// Log returns the output of all of this Caddy's runs so far.
func (c *Caddy) Log() string {
	log, _ := os.ReadFile(c.logFile()) // absent before the first start
	return string(log)
}

func (c *Caddy) showLogOnFailure(t testing.TB) {
	const maxShown = 16 << 10
	before := len(c.Log())
	t.Cleanup(func() {
		if log := c.Log(); t.Failed() && len(log) > before {
			t.Logf("log of %s:\n%s", c, log[max(before, len(log)-maxShown):])
		}
	})
}

// close reports what no request need have shown: a crash, a panic or a data race.
func (c *Caddy) close() error {
	err := c.end(os.Kill)
	log := c.Log()
	for _, sign := range []string{"WARNING: DATA RACE", "panic serving"} {
		if at := strings.Index(log, sign); at >= 0 {
			err = errors.Join(err, errors.New("in Caddy's log: "+log[at:]))
		}
	}
	for _, claim := range c.claims {
		claim.Close()
	}
	return errors.Join(err, os.RemoveAll(c.Dir))
}
