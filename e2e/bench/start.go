package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"os"
	"path/filepath"
)

const (
	// minSnapshotRecords is enough for the journal to be compacted.
	minSnapshotRecords = 100_000
	// store is the folder of docs/storage.md, in a server's own.
	store = "storage/namedrop/"
)

// A startTable is the table of startUp in the making.
type startTable struct {
	*bench
	table
	emptyHeap float64 // that of a server without records
}

// startUp measures the heap of a large zone, and the time until it is served.
func (b *bench) startUp(ctx context.Context) error {
	if b.sources.has("snapshot") && b.records < minSnapshotRecords {
		return fmt.Errorf("a snapshot needs at least %d records; raise -records or change -sources", minSnapshotRecords)
	}
	c, err := b.startCaddy(ctx, 1, "", 0)
	if err != nil {
		return err
	}
	defer c.stop()
	t := &startTable{bench: b, table: table{{"Server", "Records", "First answer", "CPU time", "Heap for a record"}}}
	if t.emptyHeap, err = c.heap(ctx); err != nil {
		return err
	}
	if b.sources.has("journal") || b.sources.has("snapshot") {
		if err := t.addStored(ctx, c); err != nil {
			return err
		}
	}
	c.stop()
	if b.sources.has("file") {
		if err := t.addFiles(ctx); err != nil {
			return err
		}
	}
	t.print(fmt.Sprintf("Start and memory with %d records", b.records))
	return nil
}

func (t *startTable) addStored(ctx context.Context, c *caddy) error {
	err := c.storeJournal(ctx, t.records, func() error {
		return t.addHeap(ctx, c, []string{c.name, "just written through the API", "", ""})
	})
	if err != nil {
		return err
	}
	if err := t.addCaddy(ctx, c, "in the journal"); err != nil || !t.sources.has("snapshot") {
		return err
	}
	if _, err := c.awaitSnapshot(ctx); err != nil {
		return err
	}
	return t.addCaddy(ctx, c, "in a snapshot")
}

// storeJournal stores hosts, calls stored, and leaves c stopped with no snapshot.
// As compaction deletes entries meanwhile, it keeps a link to each.
func (c *caddy) storeJournal(ctx context.Context, hosts int, stored func() error) error {
	log.Printf("storing %d records", hosts)
	journal, kept := c.path(store+"journal"), c.path("journal")
	const step = 20 * perCall
	for first := 0; first < hosts; first += step {
		if err := errors.Join(c.store(ctx, first, min(first+step, hosts)), linkEntries(journal, kept)); err != nil {
			return err
		}
	}
	if err := stored(); err != nil {
		return err
	}
	c.stop()
	return errors.Join(os.RemoveAll(c.path(store+"snapshots")), os.RemoveAll(c.path(store+"parts")),
		os.RemoveAll(journal), os.Rename(kept, journal))
}

func linkEntries(journal, to string) error {
	entries, err := fs.Glob(os.DirFS(journal), "*/*-*")
	if err != nil {
		return err
	}
	for _, entry := range entries {
		link := filepath.Join(to, entry)
		if _, err := os.Stat(link); err == nil {
			continue
		}
		if err := errors.Join(os.MkdirAll(filepath.Dir(link), 0o700), os.Link(filepath.Join(journal, entry), link)); err != nil {
			return err
		}
	}
	return nil
}

func (t *startTable) addFiles(ctx context.Context) error {
	zoneFile, err := t.writeZone(t.records)
	if err != nil {
		return err
	}
	c, err := t.newCaddy(1, fmt.Sprintf("file %q", zoneFile))
	if err != nil {
		return err
	}
	err = t.addCaddy(ctx, c, "in a zone file")
	c.stop()
	if err != nil {
		return err
	}
	for _, name := range t.peers.chosen {
		s, err := t.newPeer(peers[name], 1, zoneFile)
		if err != nil {
			return err
		}
		row, err := t.restart(ctx, s, "in a zone file")
		s.stop()
		if err != nil {
			return err
		}
		t.add(append(row, "")...)
	}
	return nil
}

// addCaddy leaves c running.
func (t *startTable) addCaddy(ctx context.Context, c *caddy, source string) error {
	row, err := t.restart(ctx, c.server, source)
	if err != nil {
		return err
	}
	return t.addHeap(ctx, c, row)
}

func (t *startTable) addHeap(ctx context.Context, c *caddy, row []string) error {
	heap, err := c.heap(ctx)
	if err != nil {
		return err
	}
	t.add(append(row, fmt.Sprintf("%.0f bytes", (heap-t.emptyHeap)/float64(t.records)))...)
	return nil
}

// restart times some starts up to an answer for the last record, and leaves s running.
func (t *startTable) restart(ctx context.Context, s *server, source string) (row []string, err error) {
	const maxRounds = 3
	var elapsed, spent samples
	for range min(t.rounds, maxRounds) {
		s.stop()
		if err := s.start(ctx, hostName(t.records-1)); err != nil {
			return nil, err
		}
		cpu, err := cpuTime(s.cmd.Process.Pid)
		if err != nil {
			return nil, err
		}
		elapsed, spent = append(elapsed, s.startTime.Seconds()), append(spent, cpu.Seconds())
		log.Printf("%s, records %s: first answer after %.2f s, %.2f s of CPU", s.name, source, s.startTime.Seconds(), cpu.Seconds())
	}
	return []string{s.name, source, fmt.Sprintf("%.2f s", elapsed.median()), fmt.Sprintf("%.2f s", spent.median())}, nil
}
