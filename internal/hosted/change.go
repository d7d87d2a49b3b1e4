package hosted

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/libdns/libdns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	// writeTimeout bounds the writes of a change, and again those that undo it.
	writeTimeout = 30 * time.Second
	// A provider's listing may lag behind its writes.
	rereads     = 2
	rereadPause = 500 * time.Millisecond
	// rounds are one to write, one to repair, and one to set whole sets.
	rounds = 3
)

var errIgnored = errors.New("the provider reported success, but lists other records")

// A Change leads from one Listing to the next.
type Change struct {
	host   *Host
	before Listing
	// old and wanted are all records at the names concerned, so that those
	// which a provider drops along the way are put back.
	old, wanted Listing

	current Listing // the last one read
	unread  bool    // whether a write has been tried since
	created Listing // as the provider says, which may have altered them
	pending bool
}

// Outcome is what a Change has left.
type Outcome struct {
	// Err is why the change failed, or nil.
	Err error
	// UndoErr is why a failed change could not be undone, or nil.
	UndoErr error
	// Listing is the zone as last read. Unless Known, writes have followed it.
	Listing Listing
	Known   bool
	// Pending is set if a write got no answer, and so may yet take effect.
	Pending bool
}

// Plan prepares a change without calling the provider. A value in both remove
// and add changes its TTL, or nothing.
func (h *Host) Plan(before Listing, remove, add []zone.Record) (*Change, error) {
	names, removed := map[zone.Name]bool{}, map[key]bool{}
	for _, r := range remove {
		names[r.Name], removed[keyOf(r)] = true, true
	}
	var added Listing
	index := before.index()
	for _, r := range add {
		names[r.Name] = true
		if same, has := index[keyOf(r)]; has && same.record.TTL == r.TTL {
			delete(removed, same.key)
			continue
		}
		e, err := h.encode(r)
		if err != nil {
			return nil, err
		}
		added = append(added, e)
	}
	old := before.where(func(e entry) bool { return names[e.name] })
	kept := old.where(func(e entry) bool { return !removed[e.key] }).without(added)
	return &Change{host: h, before: before, old: old, wanted: slices.Concat(kept, added), current: before}, nil
}

// Apply makes the change, or else undoes what it can. It outlasts ctx, since
// stopping halfway is the worst outcome. allowed is asked before each write
// that is not part of undoing.
func (c *Change) Apply(ctx context.Context, allowed func() error) Outcome {
	ctx = context.WithoutCancel(ctx)
	var out Outcome
	if out.Err = c.reach(ctx, goal{c.wanted, c.old.without(c.wanted), allowed}); out.Err != nil {
		if c.unread {
			out.UndoErr = c.read(ctx)
		}
		if out.UndoErr == nil {
			strays := slices.Concat(c.wanted, c.created).without(c.before)
			c.created = nil
			out.UndoErr = c.reach(ctx, goal{c.old, strays, func() error { return nil }})
		}
	}
	out.Listing, out.Known, out.Pending = c.current, !c.unread, c.pending
	return out
}

// A goal names the values that must be there and those that must not. Any
// others may be somebody's own work at the provider, and are left alone.
type goal struct {
	present, absent Listing
	allowed         func() error
}

func (g goal) met(by Listing) bool { return len(g.present.without(by))+len(by.among(g.absent)) == 0 }

// mistimed returns the goal's values that are there with another TTL.
func (g goal) mistimed(in Listing) Listing {
	index := in.index()
	return g.present.where(func(e entry) bool {
		there, has := index[e.key]
		return has && there.record.TTL != e.record.TTL
	})
}

// reach writes until the listing meets the goal. A TTL is asked for once and
// not insisted on: many providers have a minimum, or one for all.
func (c *Change) reach(ctx context.Context, g goal) error {
	writing, cancel := context.WithTimeoutCause(ctx, writeTimeout, ErrTimeout)
	defer cancel()
	mistimed := g.mistimed(c.current)
	for round := 0; len(mistimed) > 0 || !g.met(c.current); round, mistimed = round+1, nil {
		if round == rounds {
			return errIgnored
		}
		err := c.writeRound(writing, g, mistimed, round == rounds-1)
		if !c.unread {
			return err
		}
		if err := c.readBack(ctx, g); err != nil {
			return err
		}
		// Writing again would only add more altered copies.
		if err == nil && !g.met(c.current) && len(c.current.among(c.created.without(c.before)).without(g.present)) > 0 {
			return errIgnored
		}
		// A provider may fail after it has done the work.
		if err != nil && (!g.met(c.current) || len(g.mistimed(c.current).among(mistimed)) > 0) {
			return err
		}
	}
	return nil
}

func (c *Change) writeRound(ctx context.Context, g goal, mistimed Listing, last bool) error {
	missing, extra := g.present.without(c.current), c.current.among(g.absent)
	var whole Listing
	setter, canSet := c.host.provider.(libdns.RecordSetter)
	if canSet {
		// Setting changes a TTL without a moment in which the record is gone,
		// and is the last resort where each append replaces the set.
		if last {
			mistimed = missing
		}
		whole = slices.Concat(g.present, c.current.without(g.present).without(g.absent)).inSetsOf(mistimed)
		missing, mistimed = missing.without(whole), nil
	}
	// New values go first, so that the name keeps resolving, unless old ones are in their way.
	early := missing.where(func(e entry) bool { return zone.Conflict(c.host.apex, e.record, extra.at(e.name)) == nil })
	err := c.append(ctx, g, early)
	if err == nil {
		_, err = c.write(ctx, g, "deleting records", c.host.provider.DeleteRecords, slices.Concat(extra, c.current.among(mistimed)))
	}
	if err == nil && canSet {
		_, err = c.write(ctx, g, "setting records", setter.SetRecords, whole)
	}
	if err == nil {
		err = c.append(ctx, g, slices.Concat(missing.without(early), mistimed))
	}
	return err
}

func (c *Change) append(ctx context.Context, g goal, entries Listing) error {
	created, err := c.write(ctx, g, "appending records", c.host.provider.AppendRecords, entries)
	c.created = append(c.created, created...)
	return err
}

type writeFunc func(context.Context, string, []libdns.Record) ([]libdns.Record, error)

func (c *Change) write(ctx context.Context, g goal, action string, f writeFunc, entries Listing) (Listing, error) {
	if len(entries) == 0 {
		return nil, nil
	}
	if err := errors.Join(context.Cause(ctx), g.allowed()); err != nil {
		return nil, err
	}
	c.unread = true
	written, err := c.host.call(ctx, action, func(ctx context.Context) ([]libdns.Record, error) {
		return f(ctx, c.host.apex.FQDN(), entries.raws())
	})
	c.pending = c.pending || errors.Is(err, ErrTimeout)
	return written, err
}

func (c *Change) read(ctx context.Context) error {
	listing, err := c.host.List(ctx)
	if err == nil {
		c.current, c.unread = listing, false
	}
	return err
}

// readBack reads again after a failure, and while the listing shows no trace of the writes.
func (c *Change) readBack(ctx context.Context, g goal) error {
	earlier := c.current
	for attempt := 0; ; attempt++ {
		err := c.read(ctx)
		moved := len(c.current.without(earlier))+len(earlier.without(c.current)) > 0
		if err == nil && (moved || g.met(c.current)) || attempt == rereads || errors.Is(err, ErrTimeout) {
			return err
		}
		time.Sleep(rereadPause << attempt)
	}
}
