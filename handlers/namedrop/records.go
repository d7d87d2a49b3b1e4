package namedrop

import (
	"cmp"
	"errors"
	"net/http"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

func (s *server) getRecords(w http.ResponseWriter, r *http.Request) error {
	c, err := s.readCall(w, r)
	if err != nil {
		return err
	}
	top, _, err := c.locate("", "")
	if err != nil {
		return authority.Errorf(authority.Invalid, "%v", err)
	}
	records, err := s.service.Records(r.Context(), c.caller, top)
	if err != nil {
		return err
	}
	c.writeSuccess(w, records)
	return nil
}

func (s *server) editRecords(action authority.Action) func(http.ResponseWriter, *http.Request) error {
	return func(w http.ResponseWriter, r *http.Request) error {
		c, err := s.readCall(w, r)
		if err != nil {
			return err
		}
		if !c.Records.given {
			return authority.Errorf(authority.Invalid, `"records" is missing: expected an array such as [{"type":"A","value":"192.0.2.1"}]`)
		}
		if err := s.service.CheckCallSize(c.Records.count); err != nil {
			return err
		}
		return s.edit(w, r, c, action)
	}
}

// setOneRecord takes a record as the whole body, and the token from the query.
func (s *server) setOneRecord(w http.ResponseWriter, r *http.Request) error {
	body, err := web.ReadBody(w, r, s.service.Limits().RequestBody)
	if err != nil {
		return err
	}
	var record requestedRecord
	if err := web.DecodeJSON(body, &record); err != nil {
		return err
	}
	c, err := s.newCall(r, recordsRequest{
		Token: r.URL.Query().Get("access_token"), Records: recordList{items: []requestedRecord{record}},
	})
	if err != nil {
		return err
	}
	return s.edit(w, r, c, authority.Set)
}

func (s *server) readCall(w http.ResponseWriter, r *http.Request) (*call, error) {
	body, err := web.ReadBody(w, r, s.service.Limits().RequestBody)
	if err != nil {
		return nil, err
	}
	request := recordsRequest{Records: recordList{most: s.service.Limits().RecordsPerCall}}
	if len(body) > 0 { // a Bearer header alone is a whole get-records
		if err := web.DecodeJSON(body, &request); err != nil {
			return nil, err
		}
	}
	return s.newCall(r, request)
}

func (s *server) newCall(r *http.Request, request recordsRequest) (*call, error) {
	caller, err := s.authenticate(r, request.Token)
	if err != nil {
		return nil, err
	}
	domain, err := parseDomain(request.Domain, caller.Grant.Domain)
	if err != nil {
		return nil, authority.Errorf(authority.Invalid, "%v", err)
	}
	return &call{recordsRequest: request, caller: caller, domain: domain}, nil
}

// authenticate checks the token given, or else that of a Bearer header.
func (s *server) authenticate(r *http.Request, token string) (authority.Caller, error) {
	if token = cmp.Or(strings.TrimSpace(token), oauth.Bearer(r)); token == "" {
		return authority.Caller{}, authority.Errorf(authority.Unauthenticated, `the token is missing: expected it as "token" or in a Bearer header`)
	}
	return s.service.Authenticate(r.Context(), token)
}

func (s *server) edit(w http.ResponseWriter, r *http.Request, c *call, action authority.Action) error {
	edit := authority.Edit{DeleteConflicting: c.DeleteConflicting}
	for _, requested := range c.Records.items {
		op, err := c.op(action, requested)
		if err != nil {
			return c.blame(requested, authority.Errorf(authority.Invalid, "%v", err))
		}
		edit.Ops = append(edit.Ops, op)
	}
	records, err := s.service.Edit(r.Context(), c.caller, edit)
	if err != nil {
		if op := authority.AsError(err).Op; op >= 0 {
			return c.blame(c.Records.items[op], err)
		}
		if standing := authority.AsError(err).Standing; standing != nil {
			return &standingError{err, c.render(standing)}
		}
		return err
	}
	c.writeSuccess(w, records)
	return nil
}

func (c *call) writeSuccess(w http.ResponseWriter, records []zone.Record) {
	web.WriteJSON(w, http.StatusOK, struct {
		Type    string        `json:"type"`
		Records []replyRecord `json:"records"`
	}{"success", c.render(records)})
}

type errorEntry struct {
	Message     string        `json:"message"`
	Requested   *replyRecord  `json:"requested_record,omitempty"`
	Conflicting []replyRecord `json:"conflicting_records,omitempty"`
	Standing    []replyRecord `json:"standing_records,omitzero"`
}

// standingError is a DNS provider's failure, with the records that it has left.
type standingError struct {
	error
	standing []replyRecord
}

func (e *standingError) Unwrap() error { return e.error }

// recordError is a failure that one record of a call caused.
type recordError struct {
	error
	requested   replyRecord
	conflicting []replyRecord
}

func (e *recordError) Unwrap() error { return e.error }

func (c *call) blame(requested requestedRecord, err error) error {
	return &recordError{err, c.echo(requested), c.render(authority.AsError(err).Conflicts)}
}

func writeError(w http.ResponseWriter, status int, err error) {
	entry := errorEntry{Message: authority.AsError(err).Message}
	if blamed, ok := errors.AsType[*recordError](err); ok {
		entry.Requested, entry.Conflicting = &blamed.requested, blamed.conflicting
	}
	if failure, ok := errors.AsType[*standingError](err); ok {
		entry.Standing = failure.standing
	}
	oauth.AskForBearer(w, status)
	web.WriteJSON(w, status, struct {
		Type   string       `json:"type"`
		Errors []errorEntry `json:"errors"`
	}{"error", []errorEntry{entry}})
}
