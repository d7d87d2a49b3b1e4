package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/miekg/dns"
)

// A probe repeats a call at a steady rate. It waits for no reply, so a stall
// shows in every call that falls into it.
type probe struct {
	name string
	rate int
	call func(context.Context) error

	mu      sync.Mutex
	timings []timing
	err     error
}

type timing struct{ began, ended time.Time }

func (p *probe) run(ctx context.Context, stop <-chan struct{}) {
	var calls sync.WaitGroup
	defer calls.Wait()
	ticker := time.NewTicker(time.Second / time.Duration(p.rate))
	defer ticker.Stop()
	for {
		select {
		case <-stop:
			return
		case <-ticker.C:
			calls.Go(func() { p.time(ctx) })
		}
	}
}

func (p *probe) time(ctx context.Context) {
	began := time.Now()
	err := p.call(ctx)
	t := timing{began, time.Now()}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.timings, p.err = append(p.timings, t), cmp.Or(p.err, err)
}

// row sums up the calls that were under way at some time in a span.
func (p *probe) row(when string, span timing) []string {
	var times samples
	for _, t := range p.timings {
		if t.ended.After(span.began) && t.began.Before(span.ended) {
			times = append(times, milliseconds(t.ended.Sub(t.began)))
		}
	}
	row := []string{p.name, when, fmt.Sprint(len(times))}
	if len(times) == 0 {
		return append(row, "", "", "")
	}
	for _, figure := range []float64{times.median(), times.percentile(99), slices.Max(times)} {
		row = append(row, fmt.Sprintf("%.2f ms", figure))
	}
	return row
}

// watchCompaction times writes and queries until a server that has just
// started from its journal has written a snapshot.
func (b *bench) watchCompaction(ctx context.Context, c *caddy) error {
	probes := []*probe{
		{name: "Writes", rate: 100, call: func(ctx context.Context) error {
			return c.set(ctx, rand.IntN(b.records), 1, rand.Int())
		}},
		{name: "Queries", rate: 500, call: func(ctx context.Context) error {
			_, err := c.ask(ctx, question(hostName(rand.IntN(b.records)), dns.TypeA), patience)
			return err
		}},
	}
	var running sync.WaitGroup
	stop := make(chan struct{})
	for _, p := range probes {
		running.Go(func() { p.run(ctx, stop) })
	}
	during, err := c.awaitSnapshot(ctx)
	close(stop)
	running.Wait()
	// The first part is encoded before anything shows in the storage.
	during.began = during.began.Add(-100 * time.Millisecond)
	length := during.ended.Sub(during.began)
	t := table{{"Calls", "Compaction", "Count", "Median", "99th percentile", "Slowest"}}
	for _, p := range probes {
		err = errors.Join(err, p.err)
		t.add(p.row("before", timing{during.began.Add(-length), during.began})...)
		t.add(p.row("during", during)...)
	}
	if err == nil {
		t.print(fmt.Sprintf("Compacting %d records, in %.1f s", b.records, length.Seconds()))
	}
	return err
}

// awaitSnapshot returns the time from a snapshot's first part to its manifest.
func (c *caddy) awaitSnapshot(ctx context.Context) (span timing, err error) {
	log.Print("waiting for a snapshot")
	has := func(folder string) bool {
		found, _ := filepath.Glob(c.path(store + folder + "/*-*")) // The pattern is valid.
		return len(found) > 0
	}
	err = c.await(ctx, func() bool {
		if span.ended = time.Now(); !has("parts") {
			span.began = span.ended
		}
		return has("snapshots")
	})
	if err != nil {
		return span, fmt.Errorf("waiting for a snapshot: %w", err)
	}
	return span, nil
}
