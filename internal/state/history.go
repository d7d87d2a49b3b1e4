package state

import (
	"iter"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/persistent"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// The bounds of a zone's history. Past any of them, its oldest events go.
const (
	HistoryAge    = 90 * 24 * time.Hour
	HistoryEvents = 10_000
	historyBytes  = 16 << 20
	// EventRecords is the most records that an event lists. A larger change
	// keeps only its counts, or an import would be held twice.
	EventRecords = 5_000
)

// EventKind says what happened.
type EventKind string

// The kinds of event.
const (
	Edited     EventKind = "edited"
	Configured EventKind = "configured" // the fixed records changed
	Flattened  EventKind = "flattened"  // secondaries get other addresses for an ALIAS; nobody edited a record
	Granted    EventKind = "granted"
	Revoked    EventKind = "revoked"
	Claimed    EventKind = "claimed"
	Released   EventKind = "released"

	Connected    EventKind = "connected" // a template was applied
	Updated      EventKind = "updated"   // a service's template was applied again, or lost a part to another
	Disconnected EventKind = "disconnected"

	Delegated     EventKind = "delegated" // a name got other name servers, or none, without a token
	Moved         EventKind = "moved"     // a provider pulled a name with its token
	AuthInfoSet   EventKind = "authinfo_set"
	AuthInfoUnset EventKind = "authinfo_unset" // by the server itself, if it had lapsed
)

// Event is what one change did in one zone. It holds no secret.
type Event struct {
	// Change is the id of the change.
	Change string    `json:"change"`
	Time   time.Time `json:"time"`
	Actor  Actor     `json:"actor,omitzero"`
	Kind   EventKind `json:"kind"`
	// Serial is the zone's serial afterwards.
	Serial uint32 `json:"serial"`
	// Lost says why the change had no effect, if it contradicted another.
	Lost string `json:"lost,omitempty"`
	// Inexact marks an edit that did more than it lists, such as to a set's TTL.
	Inexact bool `json:"inexact,omitempty"`

	Removed      zone.Records `json:"removed,omitempty"`
	Added        zone.Records `json:"added,omitempty"`
	RemovedCount int          `json:"removed_count,omitempty"`
	AddedCount   int          `json:"added_count,omitempty"`

	Grant *access.Grant `json:"grant,omitempty"`
	Claim *access.Claim `json:"claim,omitempty"`
	// Service is the one concerned, and Previous what it was before it was Updated.
	Service  *Service `json:"service,omitempty"`
	Previous *Service `json:"previous,omitempty"`
	// Delegation is set for a move and for an AuthInfo token. A move's records have an event of their own.
	Delegation *Delegation `json:"delegation,omitempty"`
}

func newEvent(c *Change, kind EventKind) *Event {
	return &Event{Change: c.ID, Time: c.Time, Actor: c.Actor, Kind: kind}
}

func recordEvent(c *Change, removed, added zone.Records) *Event {
	event := newEvent(c, Edited)
	event.RemovedCount, event.AddedCount = len(removed), len(added)
	if len(removed)+len(added) <= EventRecords {
		event.Removed, event.Added = removed, added
	}
	return event
}

func grantEvent(c *Change, kind EventKind, grant *access.Grant) *Event {
	event, public := newEvent(c, kind), *grant
	public.Refreshed = ""
	event.Grant = &public
	return event
}

// size estimates the memory that the event holds.
func (e *Event) size() int {
	const eventSize, recordSize = 256, 80
	return eventSize + (len(e.Removed)+len(e.Added))*recordSize + zone.SetSize(e.Removed) + zone.SetSize(e.Added) +
		e.Service.size() + e.Previous.size()
}

// history is a queue of events, numbered from first up to next.
type history struct {
	events      persistent.Map[int, *Event]
	first, next int
	bytes       int
}

func (z *zoneState) note(e persistent.Edit, event *Event) {
	event.Serial = z.serial
	z.history.push(e, event)
}

func (h *history) push(e persistent.Edit, event *Event) {
	h.events = h.events.Set(e, h.next, event)
	h.next, h.bytes = h.next+1, h.bytes+event.size()
	for h.events.Len() > 1 && (h.events.Len() > HistoryEvents || h.bytes > historyBytes) {
		h.pop(e)
	}
	h.prune(e, event.Time)
}

func (h *history) pop(e persistent.Edit) {
	oldest, _ := h.events.Get(h.first)
	h.events = h.events.Delete(e, h.first)
	h.first, h.bytes = h.first+1, h.bytes-oldest.size()
}

func (h *history) prune(e persistent.Edit, now time.Time) {
	for h.isOverdue(now) {
		h.pop(e)
	}
}

func (h *history) isOverdue(now time.Time) bool {
	oldest, ok := h.events.Get(h.first)
	return ok && now.Sub(oldest.Time) > HistoryAge
}

// Overdue returns the zones whose history a change at the time now would prune.
func (s *State) Overdue(now time.Time) (apexes []zone.Name) {
	for apex, z := range s.zones.All() {
		if z.history.isOverdue(now) {
			apexes = append(apexes, apex)
		}
	}
	return apexes
}

// History yields a zone's events, the newest first.
func (s *State) History(apex zone.Name) iter.Seq[*Event] {
	h := s.zone(apex).history
	return func(yield func(*Event) bool) {
		for i := h.next - 1; i >= h.first; i-- {
			if event, _ := h.events.Get(i); !yield(event) {
				return
			}
		}
	}
}

func (s *successor) noteLost(c *Change, reason string) {
	s.noteLostClaim(c, Claimed, c.Claim, reason)
	s.noteLostClaim(c, Released, c.Release, reason)
	for _, zc := range c.Zones {
		event, z := recordEvent(c, zc.Remove, zc.Add), s.ownZone(zc.Apex)
		event.Lost = reason
		// Some node may have served the change, so the serial must not fall back.
		z.advance(z.firstSerial(c))
		z.note(s.edit, event)
	}
	s.noteDelegations(s.delegationEvents(c), reason)
	for _, grant := range c.Grants {
		event := grantEvent(c, Granted, grant)
		event.Lost = reason
		s.ownZone(grant.Domain).note(s.edit, event)
	}
}

// Lost reports whether the history shows c as lost.
func (s *State) Lost(c *Change) bool {
	for apex := range s.zones.All() {
		for event := range s.History(apex) {
			if event.Change == c.ID {
				return event.Lost != ""
			}
		}
	}
	// A sign-in leaves no event: it was lost if its secret is not there.
	return len(c.Spend) > 0 && len(c.Secrets) > 0 && s.Secret(c.Secrets[0].Hash) == nil
}
