// Package knot runs Knot DNS on loopback, as a peer for tests and benchmarks.
// Of this module it may import only internal/program.
package knot

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/program"
)

// Server is a running knotd.
type Server struct {
	// Address is the host and port for UDP and TCP.
	Address string

	dir    string
	cmd    *exec.Cmd
	exited chan struct{}
}

// Start runs knotd until the test ends, and shows its log if the test fails.
func Start(t testing.TB, config Config) *Server {
	t.Helper()
	program.Find(t, "knotd")
	s, err := Run(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("log of knotd:\n%s", s.Log())
		}
		s.Stop()
	})
	return s
}

// Run returns once knotd serves every zone that has a text, and answers at all
// for the others. ctx covers only the start: the caller must call Stop.
func Run(ctx context.Context, config Config) (_ *Server, err error) {
	if config.Port == 0 {
		if config.Port, err = freePort(); err != nil {
			return nil, err
		}
	}
	s := &Server{Address: net.JoinHostPort("127.0.0.1", strconv.Itoa(config.Port)), exited: make(chan struct{})}
	// A test's own folder can be too long a path for the control socket.
	if s.dir, err = os.MkdirTemp("", "knot"); err != nil {
		return nil, err
	}
	if err = s.launch(config); err != nil {
		return nil, errors.Join(fmt.Errorf("starting knotd: %w", err), os.RemoveAll(s.dir))
	}
	if err = s.await(ctx, config.Zones); err != nil {
		defer s.Stop()
		return nil, fmt.Errorf("starting knotd: %w\n%s", err, s.Log())
	}
	return s, nil
}

func (s *Server) launch(config Config) error {
	knotd, err := program.Path("knotd")
	if err != nil {
		return err
	}
	conf, err := config.write(s.dir)
	if err != nil {
		return err
	}
	log, err := os.Create(filepath.Join(s.dir, "log"))
	if err != nil {
		return err
	}
	defer log.Close()
	args := slices.Concat(config.Wrapper, []string{knotd, "-c", conf})
	s.cmd = exec.Command(args[0], args[1:]...)
	s.cmd.Stdout, s.cmd.Stderr = log, log
	if err := s.cmd.Start(); err != nil {
		return err
	}
	go func() {
		_ = s.cmd.Wait() // ProcessState has the outcome
		close(s.exited)
	}()
	return nil
}

func (s *Server) await(ctx context.Context, zones []Zone) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	for _, z := range zones {
		for !s.serves(z) {
			select {
			case <-s.exited:
				return errors.New(s.cmd.ProcessState.String())
			case <-ctx.Done():
				return fmt.Errorf("waiting for %s: %w", z.Name, ctx.Err())
			case <-time.After(10 * time.Millisecond):
			}
		}
	}
	return nil
}

func (s *Server) serves(z Zone) bool {
	reply, err := dns.Exchange(new(dns.Msg).SetQuestion(dns.Fqdn(z.Name), dns.TypeSOA), s.Address)
	return err == nil && (z.Text == "" || len(reply.Answer) > 0)
}

// PID identifies the process.
func (s *Server) PID() int { return s.cmd.Process.Pid }

// Log returns what knotd has logged so far. Stop removes it.
func (s *Server) Log() string {
	log, _ := os.ReadFile(filepath.Join(s.dir, "log"))
	return string(log)
}

// Stop ends the process and removes its files. Calling it again does nothing.
func (s *Server) Stop() {
	_ = s.cmd.Process.Kill() // fails if it has ended
	<-s.exited
	_ = os.RemoveAll(s.dir)
}

// freePort returns a port that is free for both TCP and UDP.
func freePort() (port int, err error) {
	for range 100 {
		var tcp net.Listener
		if tcp, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
			break
		}
		var udp net.PacketConn
		if udp, err = net.ListenPacket("udp", tcp.Addr().String()); err == nil {
			return tcp.Addr().(*net.TCPAddr).Port, errors.Join(tcp.Close(), udp.Close())
		}
		_ = tcp.Close()
	}
	return 0, fmt.Errorf("finding a free port: %w", err)
}
