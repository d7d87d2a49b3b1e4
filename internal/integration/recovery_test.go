package integration

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

var namedKey = regexp.MustCompile(`namedrop/(marker|(journal/\d+|snapshots)/\d+-[0-9a-f]+)`)

func noError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// recoverAsDocumented does what docs/storage.md says for the key that an error names.
func recoverAsDocumented(t *testing.T, c *testcaddy.Caddy, output string) {
	t.Helper()
	switch match := namedKey.FindStringSubmatch(output); {
	case match == nil:
		t.Fatalf("no key is named in:\n%s", output)
	case match[2] == "snapshots":
		noError(t, os.Remove(filepath.Join(c.Storage, match[0])))
	default:
		noError(t, os.WriteFile(filepath.Join(c.Storage, match[0]), []byte("skip\n"), 0o600))
	}
}

func TestADamagedStoreIsRecoveredAsDocumented(t *testing.T) {
	t.Parallel()
	cut := func(file string) error { return os.Truncate(file, 20) }
	// The store's first entry and its snapshot have the host "old", its second entry has "new".
	for name, test := range map[string]struct {
		damage func(file string) error
		files  []string
		lost   string
	}{
		"cut marker":     {cut, []string{"marker"}, ""},
		"missing marker": {os.Remove, []string{"marker"}, ""},
		"cut entry":      {cut, []string{"journal/*/*2"}, "new"},
		"missing entry":  {os.Remove, []string{"journal/*/*1", "snapshots/*"}, "old"},
		"cut manifest":   {cut, []string{"snapshots/*"}, ""},
		"cut part":       {cut, []string{"parts/*/*"}, ""},
		"missing part":   {os.Remove, []string{"parts/*/*"}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := testcaddy.New(t, testcaddy.Config{})
			noError(t, os.CopyFS(c.Storage, os.DirFS("../../storage/testdata/v1")))
			for _, pattern := range test.files {
				files, err := filepath.Glob(filepath.Join(c.Storage, "namedrop", pattern))
				if err != nil || len(files) != 1 {
					t.Fatalf("%s matches %q (%v)", pattern, files, err)
				}
				noError(t, test.damage(files[0]))
			}
			recoverAsDocumented(t, c, c.FailToStart(t))
			c.Start(t)
			c.Grant(t, "app")
			c.Restart(t)
			for _, host := range []string{"old", "new"} {
				if got := c.Lookup(t, host+".example.com", dns.TypeAAAA); (len(got) == 0) != (host == test.lost) {
					t.Errorf("%s has %q", host, got)
				}
			}
		})
	}
}
