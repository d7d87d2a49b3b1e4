package admin

import (
	"net/http"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// History is the reply of GET /namedrop/history.
type History struct {
	// Events has the newest first.
	Events []Event `json:"events"`
	Total  int     `json:"total"`
}

// Event is what one change did in one zone.
type Event struct {
	Change   string    `json:"change"`
	Time     time.Time `json:"time"`
	Zone     zone.Name `json:"zone"`
	Kind     string    `json:"kind"`
	Actor    Actor     `json:"actor"`
	Undoable bool      `json:"undoable"`
	// Lost says why the change had no effect.
	Lost string `json:"lost,omitempty"`

	// A very large edit has only the counts.
	Removed      []Record `json:"removed,omitempty"`
	Added        []Record `json:"added,omitempty"`
	RemovedCount int      `json:"removed_count,omitempty"`
	AddedCount   int      `json:"added_count,omitempty"`

	Grant *Grant `json:"grant,omitempty"`
	Claim *Claim `json:"claim,omitempty"`

	Service    *Service `json:"service,omitempty"`
	Delegation *Move    `json:"delegation,omitempty"`
}

// Move is what became of a delegated name. For an AuthInfo token, To is its receiver.
type Move struct {
	Name        zone.Name   `json:"name"`
	Nameservers []zone.Name `json:"nameservers,omitempty"`
	From        access.User `json:"from,omitempty"`
	To          access.User `json:"to,omitempty"`
}

// Service is a Domain Connect template that is applied to a name.
type Service struct {
	Provider string    `json:"provider"`
	Service  string    `json:"service"`
	Title    string    `json:"title"`
	Name     zone.Name `json:"name"`
}

// Actor says who made a change. It is empty for the server itself.
type Actor struct {
	Grant string      `json:"grant,omitempty"`
	Name  string      `json:"name,omitempty"`
	User  access.User `json:"user,omitempty"`
}

func showEvent(e authority.HistoryEvent) Event {
	shown := Event{
		Change: e.Change, Time: e.Time, Zone: e.Zone, Kind: string(e.Kind), Undoable: e.Undoable, Lost: e.Lost,
		Actor:   Actor{Grant: e.Actor.Grant, Name: e.Actor.Name, User: e.Actor.User},
		Removed: showRecords(e.Removed), Added: showRecords(e.Added), RemovedCount: e.RemovedCount, AddedCount: e.AddedCount,
	}
	if e.Grant != nil {
		shown.Grant = new(showGrant(e.Grant))
	}
	if s := e.Service; s != nil {
		shown.Service = &Service{Provider: s.ProviderID, Service: s.ServiceID, Title: s.Title(), Name: s.Name}
	}
	if d := e.Delegation; d != nil {
		shown.Delegation = &Move{Name: d.Name, Nameservers: d.Servers, From: d.From, To: d.To}
	}
	if e.Claim != nil {
		shown.Claim = new(showClaim(e.Claim))
	}
	return shown
}

func readHistoryQuery(c call) (q authority.HistoryQuery, err error) {
	query, err := readQuery(c, "name", "offset", "limit")
	if err != nil {
		return q, err
	}
	if query.Has("name") {
		if q.Top, err = zone.ParseName(query.Get("name")); err != nil {
			return q, invalid("name", err)
		}
	}
	if q.Offset, err = readCount(query, "offset", 0); err != nil {
		return q, err
	}
	q.Limit, err = readCount(query, "limit", 1)
	return q, err
}

func listHistory(c call) error {
	query, err := readHistoryQuery(c)
	if err != nil {
		return err
	}
	page, err := c.History(c.r.Context(), operator, query)
	if err != nil {
		return err
	}
	reply := History{Events: make([]Event, len(page.Events)), Total: page.Total}
	for i, event := range page.Events {
		reply.Events[i] = showEvent(event)
	}
	web.WriteJSON(c.w, http.StatusOK, reply)
	return nil
}

func undoChange(c call) error { return c.Undo(c.r.Context(), operator, c.r.PathValue("change")) }
