package state

import (
	"fmt"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Deed says what the actor of an event of this kind did, as in
// "moved a.example.com from dnsco to other (ns1.other.example) with its AuthInfo token".
func (d Delegation) Deed(kind EventKind) string {
	switch {
	case kind == AuthInfoUnset:
		return fmt.Sprintf("unset the AuthInfo token of %s", d.Name)
	case kind == AuthInfoSet && d.To != "":
		return fmt.Sprintf("set an AuthInfo token for %s, offered to %s", d.Name, d.To)
	case kind == AuthInfoSet:
		return fmt.Sprintf("set an AuthInfo token for %s", d.Name)
	case kind == Moved:
		return fmt.Sprintf("moved %s %s with its AuthInfo token", d.Name, d.route())
	case len(d.Servers) == 0:
		return fmt.Sprintf("ended the delegation of %s", d.Name)
	case d.From != "":
		return fmt.Sprintf("moved %s %s", d.Name, d.route())
	}
	return fmt.Sprintf("delegated %s %s", d.Name, d.route())
}

func (d Delegation) route() string {
	to := zone.JoinNames(d.Servers, ", ")
	if d.To != "" {
		to = fmt.Sprintf("%s (%s)", d.To, to)
	}
	if d.From == "" || d.From == d.To {
		return "to " + to
	}
	return fmt.Sprintf("from %s to %s", d.From, to)
}
