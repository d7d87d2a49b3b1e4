package e2e

import (
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/program"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// The run is too short for its figures to mean anything, or for a snapshot.
func TestTheBenchmarkPrintsItsTables(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the benchmark reads Linux's /proc")
	}
	for _, name := range []string{"taskset", "dnsperf", "knotd", "nsd"} {
		program.Find(t, name)
	}
	bench := filepath.Join(t.TempDir(), "bench")
	if output, err := exec.CommandContext(t.Context(), "go", "build", "-o", bench, "./bench").CombinedOutput(); err != nil {
		t.Fatalf("building the benchmark: %v\n%s", err, output)
	}
	caddy := testcaddy.New(t, testcaddy.Config{}).Command(t.Context())
	cmd := exec.CommandContext(t.Context(), bench, "-caddy", caddy.Path,
		"-rounds", "1", "-duration", "200ms", "-names", "200", "-records", "2000", "-workers", "2", "-sources", "journal,file")
	cmd.Env = caddy.Env
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	for _, want := range []string{
		"| Ratio to Knot | NSD | Ratio to NSD |", "| 2 | no |", "| 2 | yes |",
		"## Signed answers", "## Queries during writes",
		"| File storage |", "| Knot | 200 |", "| namedrop | 200 |", "| namedrop | 1000 |", "| namedrop | 2000 |",
		"| namedrop | in the journal |", "| namedrop | in a zone file |", "| Knot | in a zone file |",
	} {
		if !strings.Contains(string(output), want) {
			t.Errorf("the output lacks %q:\n%s", want, output)
		}
	}
}
