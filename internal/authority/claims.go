package authority

import (
	"context"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/hosted"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// OpenZones returns the apexes of the zones in which users may claim names.
func (a *Authority) OpenZones() (names []zone.Name) {
	for _, z := range a.catalog.Zones() {
		if z.Open != nil {
			names = append(names, z.Apex)
		}
	}
	return names
}

// Claims returns, by name, the caller's claims and those in the caller's zones.
// The operator gets all.
func (a *Authority) Claims(ctx context.Context, c Caller) ([]*access.Claim, error) {
	m, err := a.latest(ctx)
	if err != nil {
		return nil, err
	}
	return m.claims(func(claim *access.Claim) bool { return m.mayRelease(c, claim) }), nil
}

func (m moment) claims(match func(*access.Claim) bool) (claims []*access.Claim) {
	for _, claim := range m.state.Claims() {
		if match(claim) {
			claims = append(claims, claim)
		}
	}
	slices.SortFunc(claims, func(a, b *access.Claim) int { return a.Name.Compare(b.Name) })
	return claims
}

// claimsOf returns a user's claims in z, but for those that the config has made into zones.
func (m moment) claimsOf(user access.User, z *zone.Zone) []*access.Claim {
	return m.claims(func(claim *access.Claim) bool {
		return claim.Owner == user && claim.Zone() == z.Apex && m.catalog.Find(claim.Name) == z
	})
}

// oversees reports whether c is the operator or the owner of z.
func (c Caller) oversees(z *zone.Zone) bool {
	return c.isOperator() || z != nil && c.user != "" && c.user == access.User(z.Owner)
}

func (m moment) mayRelease(c Caller, claim *access.Claim) bool {
	return c.user == claim.Owner || c.oversees(m.catalog.Zone(claim.Zone()))
}

// Claim makes a user the owner of a free name directly under the apex of an open
// zone. A name that is taken, or in the user's own zone, is a Conflict. Claiming
// one's claim again returns the claim as it is.
func (a *Authority) Claim(ctx context.Context, user access.User, name zone.Name) (claim *access.Claim, err error) {
	if err := a.pace(AsUser(user)); err != nil {
		return nil, err
	}
	err = a.commitClaiming(ctx, name, func(m moment) (_ *state.Change, err error) {
		if claim = m.state.ClaimOver(name.Parent(), name); claim != nil && claim.Owner == user {
			return nil, nil
		}
		if claim, err = m.newClaim(user, name); err != nil {
			return nil, err
		}
		return &state.Change{Actor: AsUser(user).actor(), Claim: claim}, nil
	})
	if err != nil {
		return nil, err
	}
	return claim, nil
}

// PreviewClaim is Preview for an Approval with Claim set. It stores nothing,
// and also returns the name that would be claimed, or "" if none needs to be.
func (a *Authority) PreviewClaim(ctx context.Context, user access.User, name zone.Name, scopes []access.Scope) (claimed zone.Name, records []zone.Record, err error) {
	m, err := a.latest(ctx)
	if err != nil {
		return "", nil, err
	}
	claiming, claim, err := m.claiming(user, name)
	if err != nil {
		return "", nil, err
	}
	if records, err = claiming.preview(ctx, user, name, scopes); err != nil || claim == nil {
		return "", records, err
	}
	if m, err = m.listed(ctx, m.catalog.Find(name)); err != nil {
		return "", nil, err
	}
	return claim.Name, nil, m.checkFree(claim.Name)
}

// claiming returns the claim that user needs to own name, or nil if they do,
// and the moment as it would be with that claim.
func (m moment) claiming(user access.User, name zone.Name) (_ moment, claim *access.Claim, err error) {
	z := m.catalog.Find(name)
	if z != nil && m.owns(AsUser(user), z, name) {
		return m, nil, nil
	}
	if z != nil && name != z.Apex {
		name = z.Apex.Toward(name)
	}
	if claim, err = m.newClaim(user, name); err != nil {
		return m, nil, err
	}
	m.state, err = m.state.Apply(&state.Change{Time: m.now, Claim: claim})
	return m, claim, err
}

// commitClaiming commits a plan that may claim the name at or above
// name. In a hosted zone the plan must first pass on the provider's records.
func (a *Authority) commitClaiming(ctx context.Context, name zone.Name, plan func(moment) (*state.Change, error)) error {
	z := a.catalog.Find(name)
	if z == nil || !z.Hosted || z.Open == nil {
		return a.commit(ctx, plan)
	}
	if err := a.await(ctx); err != nil {
		return err
	}
	return a.atProvider(ctx, z.Apex, func(m moment, listing hosted.Listing) error {
		m.state = m.withListing(z.Apex, listing)
		if _, err := plan(m); err != nil {
			return err
		}
		return a.commit(ctx, plan)
	})
}

func (m moment) newClaim(user access.User, name zone.Name) (*access.Claim, error) {
	z := m.catalog.Find(name)
	switch {
	case user == "":
		return nil, Errorf(Forbidden, "only a user can claim a name")
	case z == nil || z.Open == nil:
		return nil, Errorf(Forbidden, "%s is in no zone that is open for claims", name)
	case AsUser(user).oversees(z):
		return nil, Errorf(Conflict, "you own %s, so there is no need to claim %s", z.Apex, name)
	case name.Parent() != z.Apex:
		return nil, Errorf(Invalid, "%s cannot be claimed: expected one label before the zone, as in myname.%s", name, z.Apex)
	case !zone.IsHostLabel(name.Label()):
		return nil, Errorf(Invalid, "%s cannot be claimed: expected letters and digits, with hyphens only between them", name)
	case z.Open.Reserves(name.Label()):
		return nil, Errorf(Forbidden, "%s is reserved; choose another name", name)
	case len(m.claimsOf(user, z)) >= z.Open.Quota:
		return nil, Errorf(Forbidden, "you have used up your quota of names in %s, which is %d; release one first", z.Apex, z.Open.Quota)
	}
	if err := m.checkFree(name); err != nil {
		return nil, err
	}
	return &access.Claim{ID: access.NewID(), Name: name, Owner: user, Created: m.now}, nil
}

// checkFree does not say what takes a name up, as that is another owner's business.
func (m moment) checkFree(name zone.Name) error {
	z := m.catalog.Find(name)
	redirected := zone.SetOf(m.view(m.state, m.now).At(z, z.Apex), zone.TypeDNAME) != nil
	protected := m.protectedUnder(z, zone.Record{Name: name, Type: zone.TypeNS}) != "" || m.carriesService(name)
	if redirected || protected || !m.state.IsFree(name, m.now) {
		return Errorf(Conflict, "%s is taken; choose another name", name)
	}
	return nil
}

// Release ends a claim together with its grants and records. The claimant, the
// zone's owner and the operator may do so. If the zone's provider fails to
// remove the records, the claim stays.
func (a *Authority) Release(ctx context.Context, c Caller, name zone.Name) error {
	return a.commitEnding(ctx, c, func(m moment) (ending, error) {
		claim := m.state.ClaimOver(name.Parent(), name)
		if claim == nil || !m.mayRelease(c, claim) {
			return ending{}, Errorf(NotFound, "there is no claim of %s that you could release", name)
		}
		inZone := func(apex zone.Name, _ zone.Record) bool { return apex == claim.Zone() }
		return ending{change: &state.Change{Actor: c.actor(), Release: claim}, top: name, takes: inZone}, nil
	})
}

// checkClaims holds claimants and their grants to the bounds of an app.
func (d *draft) checkClaims() error {
	if d.caller.isOperator() {
		return nil
	}
	claimed := map[zone.Name]bool{}
	for _, z := range d.zones {
		for _, name := range z.touched {
			if claim := d.state.ClaimOver(z.Apex, name); claim != nil {
				claimed[claim.Name] = true
			}
		}
	}
	for name := range claimed {
		before, after := d.state.Records(name.Parent()).Count(name), d.Records(name.Parent()).Count(name)
		if err := d.checkGrowth(name, before, after); err != nil {
			return err
		}
	}
	if len(claimed) == 0 || d.caller.Grant != nil { // Every grant has this check.
		return nil
	}
	return d.checkServiceNames()
}

// claimedRecords counts the records in the claims below top.
func (m moment) claimedRecords(top zone.Name) (count int) {
	for name, claim := range m.state.Claims() {
		if name.Below(top) {
			count += m.state.Records(claim.Zone()).Count(name)
		}
	}
	return count
}

// pace counts one write against write_rate. The grants under a claim share one
// allowance, or a claimant could multiply it.
func (a *Authority) pace(c Caller) (err error) {
	switch g := c.Grant; {
	case g != nil && g.Claim != "":
		_, err = a.writes.take("claim " + g.Claim)
	case g != nil:
		_, err = a.writes.take(g.ID)
	case c.user != "":
		_, err = a.writes.take("user " + string(c.user))
	}
	return err
}
