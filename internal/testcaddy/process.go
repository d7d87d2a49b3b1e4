package testcaddy

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

var errExited = errors.New("the process exited")

type process struct {
	*exec.Cmd
	exited chan struct{}
}

// Command returns `caddy args…` in this Caddy's folder and environment, where
// its admin endpoint is the default one.
func (c *Caddy) Command(ctx context.Context, args ...string) *exec.Cmd {
	self, err := os.Executable()
	cmd := exec.CommandContext(ctx, self, args...)
	cmd.Err = errors.Join(cmd.Err, err)
	cmd.Dir = c.Dir
	cmd.Env = append(os.Environ(), childVariable+"=1", "CADDY_ADMIN="+c.AdminAddress(), "HOME="+c.Dir,
		"XDG_DATA_HOME="+filepath.Join(c.Dir, "data"), "XDG_CONFIG_HOME="+filepath.Join(c.Dir, "config"),
		"GORACE=atexit_sleep_ms=0")
	for _, variable := range c.config.Env {
		cmd.Env = append(cmd.Env, c.Expand(variable))
	}
	return cmd
}

// Result is what a command left.
type Result struct {
	Stdout, Stderr string
	ExitCode       int
}

// Run runs a [Caddy.Command] to its end.
func (c *Caddy) Run(t testing.TB, stdin string, args ...string) Result {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), Patience)
	defer cancel()
	var stdout, stderr strings.Builder
	cmd := c.Command(ctx, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil || !cmd.ProcessState.Exited() {
		t.Fatalf("caddy %s: %v\n%s", strings.Join(args, " "), err, &stderr)
	}
	return Result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// PID identifies the running process.
func (c *Caddy) PID() int { return c.process.Process.Pid }

// launch learns of success as `caddy start` does, which holds whatever the config
// does with the log and the admin endpoint.
func (c *Caddy) launch() error {
	if c.process != nil {
		return fmt.Errorf("%s is already running", c)
	}
	pingback, err := net.Listen("tcp", address(0))
	if err != nil {
		return err
	}
	defer pingback.Close()
	before := len(c.Log())
	if err := c.spawn("run", "--config", c.ConfigFile, "--pingback", pingback.Addr().String()); err != nil {
		return err
	}
	select {
	case <-pinged(pingback):
		return c.awaitCertificate()
	case <-c.process.exited:
		c.process = nil
		return fmt.Errorf("starting Caddy: %w:\n%s", errExited, c.Log()[before:])
	case <-time.After(Patience):
		return fmt.Errorf("%s did not start in %s", c, Patience)
	}
}

func (c *Caddy) spawn(args ...string) error {
	log, err := os.OpenFile(c.logFile(), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	p := &process{c.Command(context.Background(), args...), make(chan struct{})}
	p.Stdin, p.Stdout, p.Stderr = strings.NewReader("ready"), log, log
	if err := p.Start(); err != nil {
		return err
	}
	go func() {
		_ = p.Wait() // ProcessState has the outcome
		close(p.exited)
	}()
	c.process = p
	return nil
}

func pinged(listener net.Listener) <-chan struct{} {
	done := make(chan struct{})
	go func() {
		if conn, err := listener.Accept(); err == nil {
			_, _ = io.Copy(io.Discard, conn)
			conn.Close()
			close(done)
		}
	}()
	return done
}

// awaitCertificate is needed since Caddy gets certificates after it has started.
func (c *Caddy) awaitCertificate() error {
	if !c.config.HTTPS {
		return nil
	}
	return poll(func() error {
		response, err := c.Client.Head(c.URL)
		if err != nil {
			return err
		}
		return response.Body.Close()
	})
}

func (c *Caddy) end(signal os.Signal) error {
	p := c.process
	if p == nil {
		return nil
	}
	c.process = nil
	c.Client.CloseIdleConnections()
	if p.Process.Signal(signal) != nil {
		_ = p.Process.Kill() // it has ended already, or this is Windows
	}
	select {
	case <-p.exited:
	case <-time.After(Patience):
		_ = p.Process.Kill()
		<-p.exited
		return fmt.Errorf("%s did not stop in %s", c, Patience)
	}
	// Windows reports a killed process as having exited with 1.
	if code := p.ProcessState.ExitCode(); code > 1 {
		return fmt.Errorf("%s exited with %d:\n%s", c, code, c.Log())
	}
	return nil
}
