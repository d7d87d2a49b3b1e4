// Command bench measures the name server beside Knot and NSD, and prints the
// tables of docs/performance.md. It needs Linux, taskset, dnsperf, knotd and nsd.
//
// It imports no package of the module, so it measures only what users run.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// A part measures one thing and prints its table.
type part struct {
	name string
	run  func(*bench, context.Context) error
}

var parts = []part{
	{"cpu", (*bench).queryCost},
	{"signed", (*bench).signedCost},
	{"latency", (*bench).latency},
	{"write", (*bench).writeSpeed},
	{"start", (*bench).startUp},
}

// A bench is the settings of a run, and its scratch folder.
type bench struct {
	caddy, profiles       string
	parts, peers, sources choice
	workers, edns         choice
	duration              time.Duration
	rounds, rate          int
	names, records        int

	dir   string
	cores cores
}

func main() {
	log.SetFlags(log.Ltime)
	b := parseFlags()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := b.run(ctx)
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

func parseFlags() *bench {
	var b bench
	var names []string
	for _, p := range parts {
		names = append(names, p.name)
	}
	b.parts.define("parts", "what to measure", names...)
	b.peers.define("peers", "the servers to compare with", "knot", "nsd")
	b.workers.define("workers", "cpu, latency: the numbers of workers", "1", "2")
	b.edns.define("edns", "cpu: whether queries have EDNS", "no", "yes")
	b.sources.define("sources", "start: where the records lie", "journal", "snapshot", "file")
	flag.StringVar(&b.caddy, "caddy", "", "the `binary` to measure (default: build cmd/caddy)")
	flag.StringVar(&b.profiles, "profiles", "", "a `folder` for CPU and allocation profiles of our server, taken in extra rounds")
	flag.DurationVar(&b.duration, "duration", time.Second, "the length of a round; for latency, half of it; for write, twice it")
	flag.IntVar(&b.rounds, "rounds", 5, "the rounds that a median is taken from")
	flag.IntVar(&b.rate, "rate", 0, "cpu, signed: queries a second (default: as many as are answered)")
	flag.IntVar(&b.names, "names", 100_000, "the names in the zone that is queried")
	flag.IntVar(&b.records, "records", 1_000_000, "write, start: the records in the large zone")
	flag.Parse()
	return &b
}

func (b *bench) run(ctx context.Context) (err error) {
	if flag.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q; see -help", flag.Arg(0))
	}
	if min(b.rounds, b.names, b.records) < 1 || b.duration <= 0 || b.rate < 0 {
		return errors.New("-rounds, -names, -records and -duration must be positive, and -rate not negative")
	}
	if b.dir, err = os.MkdirTemp("", "namedrop-bench"); err != nil {
		return err
	}
	defer os.RemoveAll(b.dir)
	if err := b.findCaddy(ctx); err != nil {
		return err
	}
	if b.cores, err = allowedCores(); err != nil {
		return err
	}
	if err := pin(ctx, os.Getpid(), b.cores.client()); err != nil {
		return err
	}
	if err := b.printMachine(ctx); err != nil {
		return err
	}
	// A part that fails does not cost the others their tables.
	for _, p := range parts {
		if b.parts.has(p.name) && ctx.Err() == nil {
			if failure := p.run(b, ctx); failure != nil {
				err = errors.Join(err, fmt.Errorf("%s: %w", p.name, failure))
			}
		}
	}
	return err
}

func (b *bench) findCaddy(ctx context.Context) (err error) {
	if b.caddy != "" {
		b.caddy, err = filepath.Abs(b.caddy)
		return err
	}
	log.Print("building Caddy")
	b.caddy = filepath.Join(b.dir, "caddy")
	_, err = output(exec.CommandContext(ctx, "go", "build", "-o", b.caddy, "github.com/caddynamedrop/caddy-namedrop/cmd/caddy"))
	return err
}

func (b *bench) workerCounts() (counts []int) {
	for _, chosen := range b.workers.chosen {
		count, _ := strconv.Atoi(chosen) // The flag admits only numbers.
		counts = append(counts, count)
	}
	return counts
}

// A choice is a flag that selects some of a list, by default all.
type choice struct{ all, chosen []string }

func (c *choice) define(name, usage string, all ...string) {
	c.all, c.chosen = all, all
	flag.Var(c, name, usage+", as a `list` with commas")
}

func (c *choice) has(item string) bool { return slices.Contains(c.chosen, item) }

func (c *choice) String() string { return strings.Join(c.chosen, ",") }

func (c *choice) Set(list string) error {
	c.chosen = strings.Fields(strings.ToLower(strings.ReplaceAll(list, ",", " ")))
	for _, item := range c.chosen {
		if !slices.Contains(c.all, item) {
			return fmt.Errorf("%q is not one of %s", item, strings.Join(c.all, ", "))
		}
	}
	return nil
}
