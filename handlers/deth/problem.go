package deth

import (
	"errors"
	"net/http"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
)

// A problem is an error as RFC 7807 has it.
type problem struct {
	Type   string `json:"type"`
	Title  string `json:"title"`
	Status int    `json:"status"`
	Detail string `json:"detail"`

	Conflicting []record `json:"conflicting_records,omitempty"`
	Standing    []record `json:"standing_records,omitzero"`
}

func (s *server) writeProblem(w http.ResponseWriter, status int, err error) {
	refusal := authority.AsError(err)
	p := problem{
		Type: "about:blank", Title: http.StatusText(status), Status: status, Detail: refusal.Message,
		Conflicting: showAll(refusal.Conflicts, false),
	}
	if refusal.Standing != nil {
		p.Standing = showAll(refusal.Standing, false)
	}
	h := w.Header()
	if oauth.AskForBearer(w, status); status == http.StatusUnauthorized {
		// Digest goes first, since some clients read only one challenge.
		bearer := h.Get("WWW-Authenticate")
		h.Set("WWW-Authenticate", challenge(s.nonces.Issue(), errors.Is(err, errStale)))
		h.Add("WWW-Authenticate", bearer)
	}
	h.Set("Content-Type", "application/problem+json")
	web.WriteJSON(w, status, p)
}
