package program

import (
	"fmt"
	"os/exec"
	"runtime"
	"strings"
	"testing"
	"time"
)

// spy notes how a helper ends a test, in place of ending it.
type spy struct {
	testing.TB
	outcome string
	failed  bool
}

func (s *spy) Fatalf(string, ...any)           { s.outcome = "failed"; runtime.Goexit() }
func (s *spy) Skipf(string, ...any)            { s.outcome = "skipped"; runtime.Goexit() }
func (s *spy) Failed() bool                    { return s.failed }
func (s *spy) Logf(format string, args ...any) { s.outcome = fmt.Sprintf(format, args...) }

func TestAMissingProgramSkipsUnlessRequired(t *testing.T) {
	for value, want := range map[string]string{"": "skipped", "1": "failed"} {
		t.Setenv(requireVariable, value)
		s, done := &spy{TB: t}, make(chan struct{})
		go func() {
			defer close(done)
			Find(s, "no-such-program")
		}()
		<-done
		if s.outcome != want {
			t.Errorf("with %s=%s the test was %q, want %q", requireVariable, value, s.outcome, want)
		}
	}
}

func TestADaemonEndsWithItsTestAndAFailureShowsItsOutput(t *testing.T) {
	shell := Find(t, "sh")
	s := &spy{failed: true}
	var d *Daemon
	t.Run("user", func(t *testing.T) {
		s.TB = t
		d = Start(s, exec.Command(shell, "-c", "echo $((6*7)) queries >&2; exec sleep 600"))
		for deadline := time.Now().Add(time.Minute); d.Log() == "" && time.Now().Before(deadline); {
			time.Sleep(5 * time.Millisecond)
		}
		if _, exited := d.Exited(); exited {
			t.Error("the daemon ended before its test")
		}
	})
	if _, exited := d.Exited(); !exited {
		t.Error("the daemon outlived its test")
	}
	if !strings.Contains(s.outcome, "42 queries") {
		t.Errorf("the test's log lacks the output: %q", s.outcome)
	}
}
