package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"sync"
	"time"
)

const queryRate, writeRate = 20_000, 200

// A series is the rounds at one rate of writes.
type series struct {
	writeRate                       int
	queries, writes, medians, tails samples
	lost                            float64
}

// latency compares a steady stream of queries with and without writes.
func (b *bench) latency(ctx context.Context) error {
	w, err := b.writeWorkload(b.names, usualMix)
	if err != nil {
		return err
	}
	t := table{{"Workers", "Queries a second", "Writes a second", "Lost", "Median", "99th percentile", "Ratio"}}
	for _, workers := range b.workerCounts() {
		if err := b.addLatencyRows(ctx, &t, workers, w); err != nil {
			return err
		}
	}
	t.print("Queries during writes")
	return nil
}

func (b *bench) addLatencyRows(ctx context.Context, t *table, workers int, w *workload) error {
	c, err := b.startCaddy(ctx, workers, "", b.names)
	if err != nil {
		return err
	}
	defer c.stop()
	if err := w.check(ctx, c.server); err != nil {
		return err
	}
	// With room for a second's queries, dnsperf keeps sending while the server stalls.
	l := load{w, 2 * b.duration, queryRate, []string{"-v", "-q", fmt.Sprint(queryRate), "-b", "4096"}}
	quiet, busy := &series{}, &series{writeRate: writeRate}
	for range b.rounds {
		for _, s := range []*series{quiet, busy} {
			if err := b.latencyRound(ctx, c, l, s); err != nil {
				return err
			}
		}
	}
	t.add(quiet.row(workers, "")...)
	t.add(busy.row(workers, busy.tails.ratio(quiet.tails))...)
	return b.profile(ctx, c, fmt.Sprint("latency-", workers), func() error { return b.latencyRound(ctx, c, l, busy) })
}

func (s *series) row(workers int, ratio string) []string {
	return []string{
		fmt.Sprint(workers),
		fmt.Sprintf("%.0f", s.queries.median()), fmt.Sprintf("%.0f", s.writes.median()), fmt.Sprintf("%.0f", s.lost),
		fmt.Sprintf("%.0f µs", s.medians.median()), fmt.Sprintf("%.0f µs", s.tails.median()), ratio,
	}
}

func (b *bench) latencyRound(ctx context.Context, c *caddy, l load, s *series) error {
	var writes float64
	var writeErr error
	var writer sync.WaitGroup
	if s.writeRate > 0 {
		writer.Go(func() { writes, writeErr = b.writeSteadily(ctx, c, s.writeRate, l.duration) })
	}
	o, err := b.send(ctx, c.server, l)
	writer.Wait()
	if err := errors.Join(err, writeErr); err != nil {
		return err
	}
	if float64(len(o.latencies)) != o.answered {
		return fmt.Errorf("dnsperf timed %d of %.0f replies", len(o.latencies), o.answered)
	}
	median, tail := samples(o.latencies).median(), samples(o.latencies).percentile(99)
	s.queries, s.writes = append(s.queries, o.perSecond), append(s.writes, writes)
	s.medians, s.tails, s.lost = append(s.medians, median), append(s.tails, tail), s.lost+o.lost
	log.Printf("%3.0f writes a second: median %.0f µs, 99th percentile %.0f µs, %.0f lost", writes, median, tail, o.lost)
	return nil
}

// writeSteadily changes the addresses of random hosts, one in a call, without
// waiting for replies. It returns the rate at which they were acknowledged.
func (b *bench) writeSteadily(ctx context.Context, c *caddy, rate int, duration time.Duration) (float64, error) {
	interval := time.Second / time.Duration(rate)
	failures := make([]error, duration/interval)
	began := time.Now()
	var calls sync.WaitGroup
	for i := 0; i < len(failures) && ctx.Err() == nil; i++ {
		calls.Go(func() { failures[i] = c.set(ctx, rand.IntN(b.names), 1, rand.Int()) })
		time.Sleep(time.Until(began.Add(time.Duration(i+1) * interval)))
	}
	calls.Wait()
	for _, err := range failures {
		if err != nil {
			return 0, err
		}
	}
	return float64(len(failures)) / time.Since(began).Seconds(), nil
}
