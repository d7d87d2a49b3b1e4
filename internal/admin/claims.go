package admin

import (
	"net/http"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Claim is a claimed name as the routes show it.
type Claim struct {
	Name    zone.Name   `json:"name"`
	Owner   access.User `json:"owner"`
	Created time.Time   `json:"created"`
}

func showClaim(c *access.Claim) Claim { return Claim{c.Name, c.Owner, c.Created} }

func listClaims(c call) error {
	claims, err := c.Claims(c.r.Context(), operator)
	if err != nil {
		return err
	}
	reply := make([]Claim, len(claims))
	for i, claim := range claims {
		reply[i] = showClaim(claim)
	}
	web.WriteJSON(c.w, http.StatusOK, reply)
	return nil
}

func releaseClaim(c call, name zone.Name) error { return c.Release(c.r.Context(), operator, name) }
