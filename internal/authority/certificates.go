package authority

import (
	"context"
	"regexp"
	"slices"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/storage"
)

// spreadTime is how long other nodes take to find a change: one poll that just
// missed it, and the next.
const spreadTime = 2 * storage.PollInterval

// digestForm is that of a DNS-01 value: SHA-256 in base64url (RFC 8555 section 8.4).
var digestForm = regexp.MustCompile(`^[\w-]{43}$`)

// AsSolver returns the Caller for this Caddy's own ACME client. It is the
// operator, except that its challenges expire and may go into the IP zone.
func AsSolver(door string) Caller { return Caller{operator: door, solver: true} }

// solves reports whether r, coming from c, is an ACME client's challenge. A
// CNAME can send one to any name, where only its form tells. That is evidence
// enough from the solver, but an app's lasting value could look the same.
func (c Caller) solves(r zone.Record) bool {
	if c.solver && r.Type == zone.TypeTXT {
		// A record without data stands for some value of its set.
		return r.Data == "" || r.IsChallenge() || digestForm.MatchString(r.Text())
	}
	return c.Grant != nil && c.service == "" && r.IsChallenge()
}

// awaitSpread holds back the reply to an edit that published a challenge, until
// the other nodes serve it too: the client checks one server, and the CA may
// ask any.
func awaitSpread(ctx context.Context, edit Edit, done []zone.Record) {
	adds := slices.ContainsFunc(edit.Ops, func(op Op) bool { return op.Action != Delete && op.Action != DeleteSet })
	if !adds || !slices.ContainsFunc(done, func(r zone.Record) bool { return r.Expires != 0 }) {
		return
	}
	select {
	case <-time.After(spreadTime):
	case <-ctx.Done():
	}
}

// CheckHost returns why name should get no certificate on demand, or nil. Any
// stranger's handshake can ask, so it never goes to the storage.
func (a *Authority) CheckHost(ctx context.Context, name zone.Name, allowWildcards bool) error {
	if err := a.await(ctx); err != nil {
		return err
	}
	switch hosting := a.View().Hosting(name); {
	case hosting == zone.NoHost && !a.redirectsHosted(ctx, name):
		return Errorf(Forbidden, "%s is no live temporary name, and has no host records here", name)
	case hosting == zone.WildcardHost && !allowWildcards:
		return Errorf(Forbidden, "%s resolves only through a wildcard or every_address, and allow_wildcards is not set", name)
	}
	return nil
}

// redirectsHosted reports whether name is at a provider, and has a web redirect of its own here.
func (a *Authority) redirectsHosted(ctx context.Context, name zone.Name) bool {
	if z := a.catalog.Find(name); z == nil || !z.Hosted || name.Label() == "*" {
		return false
	}
	redirect, ok := a.Redirect(ctx, name)
	return ok && redirect.Name == name
}

// ZoneRecords returns the records of one zone that the operator could create,
// and its fixed records, in order.
func (a *Authority) ZoneRecords(ctx context.Context, c Caller, apex zone.Name) ([]zone.Record, error) {
	z := a.catalog.Zone(apex)
	if z == nil || !c.isOperator() {
		return nil, Errorf(NotFound, "%s is not one of this server's zones", apex)
	}
	records, err := a.Records(ctx, c, apex)
	if err != nil {
		return nil, err
	}
	m := a.moment()
	records = slices.DeleteFunc(records, func(r zone.Record) bool { return m.zoneFor(r) != z })
	if z.Hosted { // Its fixed SOA is only a stand-in.
		return records, nil
	}
	for fixed := range z.Fixed.Within(apex) {
		for _, r := range fixed {
			if r.Type == zone.TypeSOA {
				r = z.SOA(m.state.Serial(apex))
			}
			records = append(records, r)
		}
	}
	slices.SortFunc(records, zone.Record.Compare)
	return records, nil
}

// Apexes returns the names of the configured zones.
func (a *Authority) Apexes() (names []zone.Name) {
	for _, z := range a.catalog.Zones() {
		names = append(names, z.Apex)
	}
	return names
}
