package authority

import (
	"cmp"
	"context"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// defaultPageSize is the size of a page whose Limit is 0.
const defaultPageSize = 100

// Listing asks for a page of the records at and below Top, in the zone that holds Top.
type Listing struct {
	Top zone.Name
	// Search keeps the records whose name, type and value hold each of its
	// words. It ignores case, and finds names in Unicode and in punycode.
	Search        string
	Offset, Limit int
}

// RecordPage is the answer to a Listing.
type RecordPage struct {
	// Records are ordered by name, from its right, then by type and data.
	Records []ListedRecord
	// Total counts the matches on all pages.
	Total int
}

// ListedRecord is a record with what its owner wants to know about it.
type ListedRecord struct {
	// Record is Fixed if it comes from the config, or is a hosted zone's SOA,
	// apex NS or DNSSEC record.
	zone.Record
	// Editable says whether the caller may change it.
	Editable bool
	// SetBy is zero for a fixed record, and for one that the operator set or that
	// was set at the zone's provider (then Source is nil). For a grant, Name is
	// its label or app, or "" if it has none or even the history has forgotten it.
	SetBy state.Actor
	// Services has the titles of the connected services that brought it.
	Services []string
	// Revoked says that the grant in SetBy has ended.
	Revoked bool
}

// List returns a page of records. The operator and the zone's owner see all,
// and a claimant those in their claims. To anybody else the name is NotFound.
func (a *Authority) List(ctx context.Context, c Caller, l Listing) (RecordPage, error) {
	m, err := a.latest(ctx)
	if err != nil {
		return RecordPage{}, err
	}
	z := m.catalog.Find(l.Top)
	tops := m.sight(c, z, l.Top)
	if tops == nil {
		return RecordPage{}, Errorf(NotFound, "%s is not one of your names", l.Top)
	}
	w, err := newWindow(l.Offset, l.Limit)
	if err != nil {
		return RecordPage{}, err
	}
	if m, err = m.listed(ctx, z); err != nil {
		return RecordPage{}, err
	}
	var page RecordPage
	for _, top := range tops {
		for r := range m.index(z, top).search(l.Search) {
			if r.Expired(m.now.Unix()) {
				continue
			}
			if w.holds(page.Total) {
				page.Records = append(page.Records, m.describe(c, z, *r))
			}
			page.Total++
		}
	}
	m.nameSetters(page.Records)
	return page, nil
}

// A window is the part of a list that is on one page.
type window struct{ offset, limit int }

func newWindow(offset, limit int) (window, error) {
	if offset < 0 || limit < 0 {
		return window{}, Errorf(Invalid, "a page's offset and limit cannot be negative")
	}
	return window{offset, cmp.Or(limit, defaultPageSize)}, nil
}

func (w window) holds(i int) bool { return i >= w.offset && i-w.offset < w.limit }

// sight returns, in order, the tops of what c may see of z at and below top.
func (m moment) sight(c Caller, z *zone.Zone, top zone.Name) (tops []zone.Name) {
	if z == nil {
		return nil
	}
	if c.oversees(z) {
		return []zone.Name{top}
	}
	for _, claim := range m.claimsOf(c.user, z) {
		if top.Within(claim.Name) {
			return []zone.Name{top}
		}
		if claim.Name.Below(top) {
			tops = append(tops, claim.Name)
		}
	}
	return tops
}

// listed returns the moment with the records that z's provider holds, if it has one.
func (m moment) listed(ctx context.Context, z *zone.Zone) (moment, error) {
	if !z.Hosted {
		return m, nil
	}
	listing, err := m.list(ctx, z.Apex)
	if err == nil {
		m.state = m.withListing(z.Apex, listing)
	}
	return m, err
}

func (m moment) describe(c Caller, z *zone.Zone, r zone.Record) ListedRecord {
	listed := ListedRecord{Record: r, Editable: m.may(c, r), Services: m.bringers(z, r)}
	listed.Fixed = r.Fixed || z.Hosted && !m.may(AsOperator("listing"), r)
	if r.Source != nil {
		listed.SetBy = state.Actor{Grant: r.Source.Grant, User: access.User(r.Source.User)}
	}
	return listed
}

// nameSetters fills in the names of the grants that set the records.
func (m moment) nameSetters(records []ListedRecord) {
	var past map[string]*access.Grant
	for i := range records {
		r := &records[i]
		if r.SetBy.Grant == "" {
			continue
		}
		g := m.state.Grant(r.SetBy.Grant)
		if r.Revoked = g == nil || m.hasEnded(g); g == nil {
			if past == nil {
				past = m.pastGrants(r.Name)
			}
			g = past[r.SetBy.Grant]
		}
		if g != nil {
			r.SetBy.Name = Caller{Grant: g}.actor().Name
		}
	}
}

// pastGrants returns the grants in the histories of the zones around name, by id.
func (m moment) pastGrants(name zone.Name) map[string]*access.Grant {
	grants := map[string]*access.Grant{}
	for ; name != ""; name = name.Parent() {
		for event := range m.state.History(name) {
			if event.Grant != nil {
				grants[event.Grant.ID] = event.Grant
			}
		}
	}
	return grants
}

// Replace puts next in the place of old, in one change, and returns it as
// stored. It is a Conflict if old has gone, or if next is another record that
// exists. old's TTL does not count; a TTL of 0 in next means the set's, or else
// the default. The comment carries over.
func (a *Authority) Replace(ctx context.Context, c Caller, old, next zone.Record) (stored zone.Record, err error) {
	var done []zone.Record
	var last *draft
	err = a.revise(ctx, c, func(d *draft) error {
		last = d
		z, err := d.permit(d.caller, old)
		if err != nil {
			return err
		}
		records := d.at(z, old.Name)
		i := slices.IndexFunc(records, old.SameValue)
		if i < 0 {
			return Errorf(Conflict, "%s has been changed or removed meanwhile", old.Describe())
		}
		done, err = d.apply(Edit{Ops: []Op{{Delete, old}, {Create, next.WithComment(records[i].Comment())}}})
		return err
	})
	if err != nil {
		return zone.Record{}, err
	}
	if last.standing.Len() > 0 {
		takeTTLs(done, last.standing)
	}
	return done[len(done)-1], nil
}
