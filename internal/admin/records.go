package admin

import (
	"math"
	"net/http"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// RecordRequest is the body of POST /namedrop/records.
type RecordRequest struct {
	Name  string `json:"name"`
	Type  string `json:"type"`
	Value string `json:"value"`
	TTL   uint32 `json:"ttl,omitempty"`
}

// Record is a record as the routes show it.
type Record struct {
	Name  zone.Name `json:"name"`
	Type  zone.Type `json:"type"`
	Value string    `json:"value"`
	TTL   uint32    `json:"ttl"`
	Fixed bool      `json:"fixed,omitempty"`

	Comment string `json:"comment,omitempty"`
	// Grant and User say who set it, unless the operator did.
	Grant string `json:"grant,omitempty"`
	User  string `json:"user,omitempty"`
}

func showRecord(r zone.Record) Record {
	shown := Record{Name: r.Name, Type: r.Type, Value: r.Value(), TTL: r.TTL, Fixed: r.Fixed, Comment: r.Comment()}
	if r.Source != nil {
		shown.Grant, shown.User = r.Source.Grant, r.Source.User
	}
	return shown
}

func showRecords(records []zone.Record) []Record {
	shown := make([]Record, len(records))
	for i, r := range records {
		shown[i] = showRecord(r)
	}
	return shown
}

// parseSet returns a record without data.
func (r RecordRequest) parseSet() (set zone.Record, err error) {
	if set.Name, err = zone.ParseName(r.Name); err != nil {
		return set, invalid("name", err)
	}
	if set.Type, err = zone.ParseType(r.Type); err != nil {
		return set, invalid("type", err)
	}
	return set, nil
}

func (r RecordRequest) parse() (zone.Record, error) {
	record, err := r.parseSet()
	if err != nil {
		return record, err
	}
	if record, err = zone.NewRecord(record.Name, record.Type, r.TTL, r.Value); err != nil {
		return record, invalid("record", err)
	}
	return record, nil
}

func listRecords(c call) error {
	query, err := readQuery(c, "name", "type", "search")
	if err != nil {
		return err
	}
	top, err := zone.ParseName(query.Get("name"))
	if err != nil {
		return invalid("name", err)
	}
	var only zone.Type
	if text := query.Get("type"); text != "" {
		if only, err = zone.ParseType(text); err != nil {
			return invalid("type", err)
		}
	}
	page, err := c.List(c.r.Context(), operator, authority.Listing{Top: top, Search: query.Get("search"), Limit: math.MaxInt})
	if err != nil {
		return err
	}
	reply := []Record{}
	for _, r := range page.Records {
		if only == 0 || r.Type == only {
			reply = append(reply, showRecord(r.Record))
		}
	}
	web.WriteJSON(c.w, http.StatusOK, reply)
	return nil
}

func addRecord(c call) error {
	var body RecordRequest
	if err := readJSON(c, &body); err != nil {
		return err
	}
	record, err := body.parse()
	if err != nil {
		return err
	}
	added, err := c.Edit(c.r.Context(), operator, authority.Edit{Ops: []authority.Op{{Action: authority.Create, Record: record}}})
	if err != nil {
		return err
	}
	web.WriteJSON(c.w, http.StatusOK, showRecords(added))
	return nil
}

func deleteRecords(c call) error {
	query, err := readQuery(c, "name", "type", "value")
	if err != nil {
		return err
	}
	request := RecordRequest{Name: query.Get("name"), Type: query.Get("type"), Value: query.Get("value")}
	op, parse := authority.Op{Action: authority.DeleteSet}, request.parseSet
	if query.Has("value") {
		op.Action, parse = authority.Delete, request.parse
	}
	if op.Record, err = parse(); err != nil {
		return err
	}
	deleted, err := c.Edit(c.r.Context(), operator, authority.Edit{Ops: []authority.Op{op}})
	if err != nil {
		return err
	}
	if len(deleted) == 0 {
		return authority.Errorf(authority.NotFound, "%s has no such %s record", op.Record.Name, op.Record.Type)
	}
	web.WriteJSON(c.w, http.StatusOK, showRecords(deleted))
	return nil
}
