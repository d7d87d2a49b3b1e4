package program

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// Daemon is a program that runs beside a test.
type Daemon struct {
	cmd     *exec.Cmd
	logFile string
	exited  chan struct{}
}

// Start runs cmd until the test ends, and shows its output if the test fails.
// The program must stay in the foreground.
func Start(t testing.TB, cmd *exec.Cmd) *Daemon {
	t.Helper()
	d := &Daemon{cmd, filepath.Join(t.TempDir(), "output"), make(chan struct{})}
	log, err := os.Create(d.logFile)
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = cmd.Wait() // ProcessState has the outcome
		close(d.exited)
	}()
	t.Cleanup(func() {
		d.Stop()
		if t.Failed() {
			const maxShown = 16 << 10
			log := d.Log()
			t.Logf("output of %s (%s):\n%s", cmd, cmd.ProcessState, log[max(0, len(log)-maxShown):])
		}
	})
	return d
}

// Log returns the standard output and standard error so far.
func (d *Daemon) Log() string {
	log, _ := os.ReadFile(d.logFile) // Start has created it
	return string(log)
}

// Exited reports whether the program has ended, and with which code.
func (d *Daemon) Exited() (code int, exited bool) {
	select {
	case <-d.exited:
		return d.cmd.ProcessState.ExitCode(), true
	default:
		return 0, false
	}
}

// Stop ends the program, if it still runs. It asks first, so that the program
// can end its own children.
func (d *Daemon) Stop() {
	const grace = 10 * time.Second
	if d.cmd.Process.Signal(os.Interrupt) == nil {
		select {
		case <-d.exited:
		case <-time.After(grace):
		}
	}
	_ = d.cmd.Process.Kill() // fails if it has ended
	<-d.exited
}
