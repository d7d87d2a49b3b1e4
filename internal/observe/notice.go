package observe

import (
	"strings"

	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// These keep the notice of a huge change small.
const (
	maxListed       = 20
	maxRecordLength = 300
)

// eventNames also serve as the audit log's messages, and as label values.
var eventNames = map[state.EventKind]string{
	state.Edited:   "records_changed",
	state.Granted:  "grant_created",
	state.Revoked:  "grant_revoked",
	state.Claimed:  "name_claimed",
	state.Released: "name_released",

	state.Connected:    "service_connected",
	state.Updated:      "service_updated",
	state.Disconnected: "service_disconnected",

	state.Delegated:     "name_delegated",
	state.Moved:         "name_moved",
	state.AuthInfoSet:   "authinfo_set",
	state.AuthInfoUnset: "authinfo_unset",
}

// A notice is what the audit log and the event say of one effect.
type notice struct {
	event string
	facts []fact
}

// A fact's value is a string, an int or a []string, as Caddy's events take them.
type fact struct {
	key   string
	value any
}

func describe(e state.Effect) notice {
	const mostFacts = 10
	facts := append(make([]fact, 0, mostFacts), fact{"change", e.Change}, fact{"zone", e.Apex.String()},
		fact{"user", string(e.Actor.User)}, fact{"actor", e.Actor.Name}, fact{"actor_grant", e.Actor.Grant})
	if g := e.Grant; g != nil {
		scopes := make([]string, len(g.Scopes))
		for i, scope := range g.Scopes {
			scopes[i] = string(scope)
		}
		facts = append(facts, fact{"grant", g.ID}, fact{"name", g.Name.String()}, fact{"scopes", scopes},
			fact{"label", g.Label}, fact{"client", g.Client})
	}
	if claim := e.Claim; claim != nil {
		facts = append(facts, fact{"name", claim.Name.String()}, fact{"owner", string(claim.Owner)})
	}
	if s := e.Service; s != nil {
		facts = append(facts, fact{"name", s.Name.String()}, fact{"provider", s.ProviderID}, fact{"service", s.ServiceID})
	}
	if d := e.Delegation; d != nil {
		servers := make([]string, len(d.Servers))
		for i, server := range d.Servers {
			servers[i] = server.String()
		}
		facts = append(facts, fact{"name", d.Name.String()}, fact{"servers", servers}, fact{"from", string(d.From)}, fact{"to", string(d.To)})
	}
	if e.Kind == state.Edited {
		facts = append(facts, fact{"removed_count", e.RemovedCount}, fact{"added_count", e.AddedCount},
			fact{"removed", list(e.Removed)}, fact{"added", list(e.Added)})
	}
	return notice{eventNames[e.Kind], facts}
}

func list(records []zone.Record) []string {
	lines := make([]string, min(len(records), maxListed))
	for i := range lines {
		lines[i] = strings.ReplaceAll(records[i].String(), "\t", " ")
		if len(lines[i]) > maxRecordLength {
			lines[i] = strings.ToValidUTF8(lines[i][:maxRecordLength], "") + "…"
		}
	}
	return lines
}

func (n notice) fields() []zap.Field {
	fields := make([]zap.Field, 0, len(n.facts))
	for _, f := range n.facts {
		if f.value != "" {
			fields = append(fields, zap.Any(f.key, f.value))
		}
	}
	return fields
}

// data keeps the empty values, so that their placeholders are known.
func (n notice) data() map[string]any {
	data := make(map[string]any, len(n.facts))
	for _, f := range n.facts {
		data[f.key] = f.value
	}
	return data
}
