package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"github.com/miekg/dns"
)

// patience bounds every wait.
const patience = 2 * time.Minute

// A server is a name server with a folder and a port, and at times a process.
type server struct {
	name, dir string
	port      int
	cores     string
	args, env []string

	cmd    *exec.Cmd
	exited chan struct{}
	// startTime is how long the last start took, from exec to the first answer.
	startTime time.Duration
}

func (b *bench) newServer(name string, workers int) (*server, error) {
	dir, err := os.MkdirTemp(b.dir, "")
	if err != nil {
		return nil, err
	}
	port, err := freePort()
	return &server{name: name, dir: dir, port: port, cores: b.cores.server(workers)}, err
}

// freePort returns a port that is free for TCP and UDP.
func freePort() (port int, err error) {
	for range 100 {
		tcp, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return 0, err
		}
		udp, err := net.ListenPacket("udp", tcp.Addr().String())
		_ = tcp.Close()
		if err == nil {
			return tcp.Addr().(*net.TCPAddr).Port, udp.Close()
		}
	}
	return 0, errors.New("found no free port")
}

func (s *server) path(name string) string { return filepath.Join(s.dir, name) }

func (s *server) address() string { return "127.0.0.1:" + strconv.Itoa(s.port) }

// start returns once the server has an address for the name. After an error it
// is stopped.
func (s *server) start(ctx context.Context, name string) error {
	log, err := os.Create(s.path("output"))
	if err != nil {
		return err
	}
	defer log.Close()
	cmd := exec.Command("taskset", append([]string{"--cpu-list", s.cores}, s.args...)...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = s.dir, append(os.Environ(), s.env...), log, log
	began := time.Now()
	if err := cmd.Start(); err != nil {
		return err
	}
	s.cmd, s.exited = cmd, make(chan struct{})
	go func() {
		_ = cmd.Wait() // await reports an early end.
		close(s.exited)
	}()
	err = s.await(ctx, func() bool {
		reply, err := s.ask(ctx, question(name, dns.TypeA), 20*time.Millisecond)
		return err == nil && len(reply.Answer) > 0
	})
	s.startTime = time.Since(began)
	if err == nil {
		// Knot spreads its workers over all cores, whatever it was started on.
		err = pin(ctx, cmd.Process.Pid, s.cores)
	}
	if err != nil {
		s.stop()
		text, _ := os.ReadFile(log.Name())
		return fmt.Errorf("starting %s: %w\n%s", s.name, err, text)
	}
	return nil
}

// await polls until done reports true.
func (s *server) await(ctx context.Context, done func() bool) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for !done() {
		select {
		case <-s.exited:
			return fmt.Errorf("it ended with %s", s.cmd.ProcessState)
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(5 * time.Millisecond):
		}
	}
	return nil
}

// stop asks first, so that the server ends its children.
func (s *server) stop() {
	if s.cmd == nil {
		return
	}
	_ = s.cmd.Process.Signal(syscall.SIGTERM) // It may have ended.
	select {
	case <-s.exited:
	case <-time.After(10 * time.Second):
		_ = s.cmd.Process.Kill()
		<-s.exited
	}
}

func (s *server) ask(ctx context.Context, query *dns.Msg, timeout time.Duration) (*dns.Msg, error) {
	reply, _, err := (&dns.Client{Timeout: timeout}).ExchangeContext(ctx, query, s.address())
	return reply, err
}

func question(name string, qtype uint16) *dns.Msg { return new(dns.Msg).SetQuestion(name, qtype) }
