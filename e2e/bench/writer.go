package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/caddyserver/certmagic"
	"github.com/miekg/dns"
)

// A writer changes the addresses of random hosts, one in a call.
type writer struct {
	name   string
	server *server // nil for the bare storage
	hosts  int
	// write returns once the host durably has the address with this number.
	write func(ctx context.Context, host, number int) error

	// The results of the rounds.
	medians samples // of lone writes, in milliseconds
	rates   samples // writes a second in a crowd
	costs   samples // the server's CPU time for each of those, in microseconds
}

func (c *caddy) writer(hosts int) *writer {
	return &writer{name: c.name, server: c.server, hosts: hosts, write: func(ctx context.Context, host, number int) error {
		return c.set(ctx, host, 1, number)
	}}
}

// updater writes by DNS UPDATE.
func (s *server) updater(hosts int) *writer {
	return &writer{name: s.name, server: s, hosts: hosts, write: func(ctx context.Context, host, number int) error {
		record := []dns.RR{&dns.A{
			Hdr: dns.RR_Header{Name: hostName(host), Rrtype: dns.TypeA, Class: dns.ClassINET, Ttl: 300},
			A:   net.ParseIP(address(number)),
		}}
		update := new(dns.Msg).SetUpdate(apex)
		update.RemoveRRset(record)
		update.Insert(record)
		reply, err := s.ask(ctx, update, patience)
		if err == nil && reply.Rcode != dns.RcodeSuccess {
			err = fmt.Errorf("%s answered an update with %s", s.name, dns.RcodeToString[reply.Rcode])
		}
		return err
	}}
}

// bareWriter makes only the calls that any write to Caddy's file storage needs.
func bareWriter(dir string) *writer {
	const entrySize = 400
	storage, value := &certmagic.FileStorage{Path: dir}, make([]byte, entrySize)
	return &writer{name: "File storage", hosts: 1, write: func(ctx context.Context, _, number int) error {
		// A name for each lock, or the refreshers of earlier ones would work on it.
		key := strconv.Itoa(number)
		if err := storage.Lock(ctx, key); err != nil {
			return err
		}
		return errors.Join(storage.Store(ctx, "values/"+key, value), storage.Unlock(ctx, key))
	}}
}

// alone times one write after another, and asks for each as soon as it is acknowledged.
func (w *writer) alone(ctx context.Context, duration time.Duration) error {
	var times samples
	for end := time.Now().Add(duration); len(times) == 0 || time.Now().Before(end); {
		host, number, began := rand.IntN(w.hosts), rand.Int(), time.Now()
		if err := w.write(ctx, host, number); err != nil {
			return err
		}
		times = append(times, milliseconds(time.Since(began)))
		if err := w.check(ctx, host, number); err != nil {
			return err
		}
	}
	w.medians = append(w.medians, times.median())
	return nil
}

func (w *writer) check(ctx context.Context, host, number int) error {
	if w.server == nil {
		return ctx.Err()
	}
	reply, err := w.server.ask(ctx, question(hostName(host), dns.TypeA), patience)
	if err != nil {
		return err
	}
	if len(reply.Answer) != 1 || dns.Field(reply.Answer[0], 1) != address(number) {
		return fmt.Errorf("%s acknowledged %s, but answers:\n%s", w.name, address(number), reply)
	}
	return nil
}

// inCrowd counts the writes of callers that each write without pause.
func (w *writer) inCrowd(ctx context.Context, callers int, duration time.Duration) error {
	before, err := cpuTime(w.server.cmd.Process.Pid)
	if err != nil {
		return err
	}
	var written atomic.Int64
	var running sync.WaitGroup
	failures, began := make([]error, callers), time.Now()
	for i := range callers {
		running.Go(func() {
			for more := true; more; more = failures[i] == nil && time.Since(began) < duration {
				failures[i] = w.write(ctx, rand.IntN(w.hosts), rand.Int())
				written.Add(1)
			}
		})
	}
	running.Wait()
	w.rates = append(w.rates, float64(written.Load())/time.Since(began).Seconds())
	after, err := cpuTime(w.server.cmd.Process.Pid)
	w.costs = append(w.costs, float64((after-before).Microseconds())/float64(written.Load()))
	return cmp.Or(cmp.Or(failures...), err)
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
