// Package program finds and runs the other programs that tests need. It imports
// only the standard library, so that its own tests need not link Caddy.
package program

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// requireVariable, set to 1, makes a missing prerequisite a failure, so that CI
// cannot pass by skipping.
const requireVariable = "NAMEDROP_E2E_REQUIRE"

// Find returns the path of a program, or reports it as [Missing].
func Find(t testing.TB, name string) string {
	t.Helper()
	path, err := Path(name)
	if err != nil {
		Missing(t, name)
	}
	return path
}

// Path is Find outside a test.
func Path(name string) (string, error) {
	// Daemons are in these folders, which only root has on its PATH.
	for _, dir := range []string{"", "/usr/local/sbin", "/usr/sbin", "/sbin"} {
		if path, err := exec.LookPath(filepath.Join(dir, name)); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("%s is not installed", name)
}

// Missing skips the test for want of a program or a library. With
// NAMEDROP_E2E_REQUIRE=1 it fails the test instead.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv(requireVariable) == "1" {
		t.Fatalf("%s is not installed, and %s=1", what, requireVariable)
	}
	t.Skipf("%s is not installed", what)
}
