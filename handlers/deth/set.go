package deth

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A target is the record set that a request's path names.
type target struct {
	name zone.Name
	typ  zone.Type
	// generic is set if the path spells the type as TYPEnnn. So does the reply.
	generic bool
}

func parseTarget(below string) (t target, err error) {
	typeName, name, found := strings.Cut(below, "/")
	if !found {
		return t, authority.Errorf(authority.NotFound, "there is nothing at %q: expected a type and a full name, such as AAAA/www.example.com", below)
	}
	if t.typ, err = zone.ParseType(typeName); err != nil {
		return t, authority.Errorf(authority.NotFound, "%v", err)
	}
	if !t.typ.IsData() {
		return t, authority.Errorf(authority.NotFound, "%s is not a type of record: expected one such as AAAA", t.typ)
	}
	if t.name, err = zone.ParseName(name); err != nil {
		return t, authority.Errorf(authority.Invalid, "%v", err)
	}
	t.generic = strings.HasPrefix(strings.ToUpper(typeName), "TYPE")
	return t, nil
}

func (s *server) serveSet(w http.ResponseWriter, r *http.Request) error {
	caller, err := s.authenticate(r)
	if err != nil {
		return err
	}
	below, _ := pages.Below(r, s.base)
	t, err := parseTarget(below)
	if err != nil {
		return err
	}
	var records []zone.Record
	if r.Method == http.MethodGet || r.Method == http.MethodHead {
		records, err = s.service.RecordSet(r.Context(), caller, t.name, t.typ)
	} else {
		records, err = s.edit(w, r, caller, t)
	}
	if err != nil {
		return err
	}
	if shown := showAll(records, t.generic); r.Method == http.MethodPost {
		web.WriteJSON(w, http.StatusCreated, shown[0])
	} else {
		web.WriteJSON(w, http.StatusOK, shown)
	}
	return nil
}

// edit returns the records that the request has created, set or deleted.
func (s *server) edit(w http.ResponseWriter, r *http.Request, caller authority.Caller, t target) ([]zone.Record, error) {
	body, err := web.ReadBody(w, r, s.service.Limits().RequestBody)
	if err != nil {
		return nil, err
	}
	ops, err := s.readOps(r.Method, body, t)
	if err != nil {
		return nil, err
	}
	records, err := s.service.Edit(r.Context(), caller, authority.Edit{Ops: ops})
	if r.Method == http.MethodPut && ops[0].Action == authority.DeleteSet {
		return nil, err // PUT answers with the new set
	}
	return records, err
}

var actions = map[string]authority.Action{
	http.MethodPost: authority.Create, http.MethodPut: authority.Set, http.MethodDelete: authority.Delete,
}

// readOps returns at least one step.
func (s *server) readOps(method string, body []byte, t target) (ops []authority.Op, err error) {
	deleteSet := []authority.Op{{Action: authority.DeleteSet, Record: zone.Record{Name: t.name, Type: t.typ}}}
	if method == http.MethodDelete && len(bytes.TrimSpace(body)) == 0 {
		return deleteSet, nil
	}
	items, err := splitBody(body, method == http.MethodPut)
	if err != nil {
		return nil, err
	}
	if len(items) == 0 {
		return deleteSet, nil
	}
	if err := s.service.CheckCallSize(len(items)); err != nil {
		return nil, err
	}
	for i, item := range items {
		record, err := readRecord(item, t)
		if err != nil {
			if len(items) > 1 {
				err = fmt.Errorf("record %d: %w", i+1, err)
			}
			return nil, authority.Errorf(authority.Invalid, "%v", err)
		}
		ops = append(ops, authority.Op{Action: actions[method], Record: record})
	}
	return ops, nil
}

// splitBody returns the body's one value or, if several are allowed, those of its array.
func splitBody(body []byte, several bool) (items []json.RawMessage, err error) {
	var value json.RawMessage
	if err := web.DecodeJSON(body, &value); err != nil {
		return nil, err
	}
	if !several || !bytes.HasPrefix(value, []byte("[")) {
		return []json.RawMessage{value}, nil
	}
	err = web.DecodeJSON(value, &items)
	return items, err
}
