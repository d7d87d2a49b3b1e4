package main

import (
	"context"
	"fmt"
	"log"
	"strconv"
	"time"
)

// queryCost compares the CPU time for a query with that of the peers.
func (b *bench) queryCost(ctx context.Context) error {
	zoneFile, err := b.writeZone(b.names)
	if err != nil {
		return err
	}
	w, err := b.writeWorkload(b.names, usualMix)
	if err != nil {
		return err
	}
	t := table{{"Workers", "EDNS", "namedrop"}}
	for _, name := range b.peers.chosen {
		t[0] = append(t[0], peers[name].name, "Ratio to "+peers[name].name)
	}
	for _, workers := range b.workerCounts() {
		if err := b.addCostRows(ctx, &t, workers, zoneFile, w); err != nil {
			return err
		}
	}
	t.print("CPU time for a query")
	return nil
}

func (b *bench) addCostRows(ctx context.Context, t *table, workers int, zoneFile string, w *workload) error {
	c, err := b.startCaddy(ctx, workers, "", b.names)
	if err != nil {
		return err
	}
	defer c.stop()
	servers := []*server{c.server}
	for _, name := range b.peers.chosen {
		s, err := b.newPeer(peers[name], workers, zoneFile)
		if err != nil {
			return err
		}
		if err := s.start(ctx, nameServer); err != nil {
			return err
		}
		defer s.stop()
		servers = append(servers, s)
	}
	for _, edns := range b.edns.chosen {
		l := load{workload: w, duration: b.duration, rate: b.rate}
		if edns == "yes" {
			l.flags = []string{"-e"}
		}
		cells, err := b.costCells(ctx, servers, l)
		if err != nil {
			return err
		}
		t.add(append([]string{strconv.Itoa(workers), edns}, cells...)...)
		if err := b.profileLoad(ctx, c, fmt.Sprintf("cpu-%d-edns-%s", workers, edns), l); err != nil {
			return err
		}
	}
	return nil
}

// costCells compares the first server with the others.
func (b *bench) costCells(ctx context.Context, servers []*server, l load) ([]string, error) {
	var trials []*trial
	for _, s := range servers {
		trials = append(trials, &trial{server: s, load: l})
	}
	if err := b.interleave(ctx, trials...); err != nil {
		return nil, err
	}
	cells := []string{trials[0].cost()}
	for _, other := range trials[1:] {
		cells = append(cells, other.cost(), trials[0].costs.ratio(other.costs))
	}
	return cells, nil
}

// A trial is a load on a server, with what a query cost in each round.
type trial struct {
	server    *server
	load      load
	costs     samples // in microseconds
	replySize float64
}

func (t *trial) cost() string { return fmt.Sprintf("%.2f µs", t.costs.median()) }

// interleave warms the trials up and runs their rounds. Each round starts with
// another trial, so that none gains from its place.
func (b *bench) interleave(ctx context.Context, trials ...*trial) error {
	for _, t := range trials {
		if err := t.load.check(ctx, t.server); err != nil {
			return err
		}
		warmUp := t.load
		warmUp.duration /= 5
		if _, err := b.send(ctx, t.server, warmUp); err != nil {
			return err
		}
	}
	for round := range b.rounds {
		for i := range trials {
			if err := b.runRound(ctx, trials[(round+i)%len(trials)]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b *bench) runRound(ctx context.Context, t *trial) error {
	before, err := cpuTime(t.server.cmd.Process.Pid)
	if err != nil {
		return err
	}
	o, err := b.send(ctx, t.server, t.load)
	if err != nil {
		return err
	}
	if o.lost > o.answered/1000 {
		return fmt.Errorf("%s lost %.0f queries and answered %.0f", t.server.name, o.lost, o.answered)
	}
	after, err := cpuTime(t.server.cmd.Process.Pid)
	if err != nil {
		return err
	}
	cost := float64(after-before) / float64(time.Microsecond) / o.answered
	t.costs, t.replySize = append(t.costs, cost), o.replySize
	log.Printf("%-8s %v %.2f µs a query, %.0f a second, %.0f lost", t.server.name, t.load.flags, cost, o.perSecond, o.lost)
	return nil
}

func (b *bench) profileLoad(ctx context.Context, c *caddy, name string, l load) error {
	return b.profile(ctx, c, name, func() error {
		_, err := b.send(ctx, c.server, l)
		return err
	})
}
