package main

import (
	"context"
	"fmt"
	"log"
	"path/filepath"
)

const (
	crowd        = 32
	smallZone    = 1000
	writeWorkers = 2
)

// writeSpeed compares writes with the bare storage and with Knot, and across sizes of zone.
func (b *bench) writeSpeed(ctx context.Context) error {
	large, err := b.startCaddy(ctx, writeWorkers, "", 0)
	if err != nil {
		return err
	}
	defer large.stop()
	if err := large.storeJournal(ctx, b.records, func() error { return nil }); err != nil {
		return err
	}
	if err := large.start(ctx, hostName(b.records-1)); err != nil {
		return err
	}
	if err := large.awaitConfig(ctx); err != nil {
		return err
	}
	// This comes first, so that no other round has to share the core with it.
	if b.records < minSnapshotRecords {
		log.Printf("leaving out compaction, which needs %d records", minSnapshotRecords)
	} else if err := b.watchCompaction(ctx, large); err != nil {
		return err
	}
	small, err := b.startCaddy(ctx, writeWorkers, "", smallZone)
	if err != nil {
		return err
	}
	defer small.stop()
	usual, err := b.startCaddy(ctx, writeWorkers, "", b.names)
	if err != nil {
		return err
	}
	defer usual.stop()
	if err := b.compareWriters(ctx, small.writer(smallZone), usual.writer(b.names), large.writer(b.records)); err != nil {
		return err
	}
	return b.profileWrites(ctx, usual)
}

// compareWriters takes our servers, the one with the smallest zone first.
func (b *bench) compareWriters(ctx context.Context, ours ...*writer) error {
	s, err := b.startUpdatableKnot(ctx)
	if err != nil {
		return err
	}
	defer s.stop()
	bare, knot := bareWriter(filepath.Join(b.dir, "bare")), s.updater(b.names)
	if err := b.writeRounds(ctx, append([]*writer{bare, knot}, ours...)); err != nil {
		return err
	}
	t := table{{
		"Server", "Records", "One write", "Ratio to storage", fmt.Sprintf("Ratio to %d records", smallZone),
		fmt.Sprint(crowd, " writers"), "CPU time for each", "Ratio to Knot",
	}}
	t.add(bare.name, "", bare.median(), "", "", "", "", "")
	t.add(knot.name, fmt.Sprint(knot.hosts), knot.median(), knot.medians.ratio(bare.medians), "", knot.rate(), knot.cost(), "")
	for i, w := range ours {
		var bySize, byKnot string
		if i > 0 {
			bySize = w.medians.ratio(ours[0].medians)
		}
		if w.hosts == knot.hosts {
			byKnot = w.rates.ratio(knot.rates)
		}
		t.add(w.name, fmt.Sprint(w.hosts), w.median(), w.medians.ratio(bare.medians), bySize, w.rate(), w.cost(), byKnot)
	}
	t.print("Writes")
	return nil
}

func (w *writer) median() string { return fmt.Sprintf("%.2f ms", w.medians.median()) }
func (w *writer) rate() string   { return fmt.Sprintf("%.0f a second", w.rates.median()) }
func (w *writer) cost() string   { return fmt.Sprintf("%.0f µs", w.costs.median()) }

func (b *bench) startUpdatableKnot(ctx context.Context) (*server, error) {
	zoneFile, err := b.writeZone(b.names)
	if err != nil {
		return nil, err
	}
	knot := peers["knot"]
	knot.config = knotUpdateConfig
	s, err := b.newPeer(knot, writeWorkers, zoneFile)
	if err != nil {
		return nil, err
	}
	return s, s.start(ctx, nameServer)
}

// writeRounds starts each round with another writer, so that none gains from its place.
func (b *bench) writeRounds(ctx context.Context, writers []*writer) error {
	for round := range b.rounds {
		for i := range writers {
			w := writers[(round+i)%len(writers)]
			if err := w.alone(ctx, b.duration/2); err != nil {
				return err
			}
			log.Printf("%-12s %7d records: %.2f ms a write", w.name, w.hosts, w.medians[round])
		}
		for i := range writers {
			w := writers[(round+i)%len(writers)]
			if w.server == nil {
				continue // Callers that contend for a file lock wait for a second.
			}
			if err := w.inCrowd(ctx, crowd, b.duration/2); err != nil {
				return err
			}
			log.Printf("%-12s %7d records: %.0f writes a second", w.name, w.hosts, w.rates[round])
		}
	}
	return nil
}

func (b *bench) profileWrites(ctx context.Context, c *caddy) error {
	w := c.writer(b.names)
	if err := b.profile(ctx, c, "write-alone", func() error { return w.alone(ctx, b.duration) }); err != nil {
		return err
	}
	return b.profile(ctx, c, "write-crowd", func() error { return w.inCrowd(ctx, crowd, b.duration) })
}
