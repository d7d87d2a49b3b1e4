package access

import (
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Claim makes a user the owner of a name directly under a zone's apex, and of
// all below it. A stored Claim is never modified.
type Claim struct {
	// ID tells a claim from earlier and later ones of the same name.
	ID      string    `json:"id"`
	Name    zone.Name `json:"name"`
	Owner   User      `json:"owner"`
	Created time.Time `json:"created"`
}

// Zone returns the apex of the zone that holds the claim.
func (c *Claim) Zone() zone.Name { return c.Name.Parent() }
