package authority

import (
	"cmp"
	"context"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// lastUseAccuracy spares the storage a write for each read.
const lastUseAccuracy = time.Hour

// Caller is who asks: the holder of a grant, a signed-in user, or the operator.
// The zero Caller may do nothing.
type Caller struct {
	// Grant is set if the caller has shown one of its credentials.
	Grant *access.Grant

	user access.User
	// operator describes the operator's door, for the history.
	operator string
	// solver marks the operator's own ACME client.
	solver bool
	// service names the service whose template is being applied or reverted.
	service string
}

// AsUser returns the Caller for a user who has signed in.
func AsUser(user access.User) Caller { return Caller{user: user} }

// AsOperator returns the Caller for whoever controls the config. The history
// shows door, which must not be empty, as the actor.
func AsOperator(door string) Caller { return Caller{operator: door} }

func (c Caller) isOperator() bool { return c.operator != "" }

// isApp reports whether the rules for tokens hold. They do for a template even
// when the owner applies it.
func (c Caller) isApp() bool { return c.Grant != nil || c.service != "" }

func (c Caller) actor() state.Actor {
	if g := c.Grant; g != nil {
		return state.Actor{Grant: g.ID, Name: cmp.Or(g.Label, g.Client), User: g.Owner}
	}
	return state.Actor{Name: cmp.Or(c.service, c.operator), User: c.user}
}

// Authenticate returns the Caller that a bearer token stands for.
func (a *Authority) Authenticate(ctx context.Context, token string) (Caller, error) {
	return a.authenticate(ctx, token, forRecords)
}

func (a *Authority) authenticate(ctx context.Context, token string, p purpose) (caller Caller, err error) {
	if !access.KindToken.Matches(token) {
		return Caller{}, Errorf(Unauthenticated, "the token is not valid: expected an access token, which starts with %s_", access.KindToken)
	}
	err = a.find(ctx, func(m moment) (err error) {
		secret := m.secret(access.KindToken, token)
		if secret == nil {
			return Errorf(Unauthenticated, "the token is unknown, expired or revoked")
		}
		if err := p.check(m.state.Grant(secret.Grant), "token"); err != nil {
			return err
		}
		caller, err = m.admit(secret.Grant)
		return err
	})
	return caller, err
}

// admit returns the Caller for a grant whose credential has been checked.
func (m moment) admit(id string) (Caller, error) {
	grant, err := m.liveGrant(id)
	if err == nil && m.now.Sub(grant.LastUsed) > lastUseAccuracy {
		m.used.Store(id, nil)
	}
	return Caller{Grant: grant}, err
}

// secret returns what is stored for a secret that is still good, or nil.
func (m moment) secret(kind access.Kind, text string) *access.Secret {
	if s := m.state.Secret(access.HashOf(text)); s != nil && s.Kind == kind && !s.Expired(m.now) {
		return s
	}
	return nil
}

func (m moment) liveGrant(id string) (*access.Grant, error) {
	switch g := m.state.Grant(id); {
	case g == nil || g.Pending:
		return nil, Errorf(Unauthenticated, "the grant has been revoked")
	case g.Expired(m.now):
		return nil, Errorf(Unauthenticated, "the grant has expired")
	case !m.ownerHolds(g):
		return nil, Errorf(Unauthenticated, "the grant has ended: its owner no longer owns %s", g.Name)
	default:
		return g, nil
	}
}

// recheck returns the caller with its grant as it stands now.
func (m moment) recheck(c Caller) (_ Caller, err error) {
	if c.Grant != nil {
		c.Grant, err = m.liveGrant(c.Grant.ID)
	}
	return c, err
}

// ownerOf returns who owns a name of z. The empty User is the operator.
func (m moment) ownerOf(z *zone.Zone, name zone.Name) access.User {
	if claim := m.state.ClaimOver(z.Apex, name); claim != nil {
		return claim.Owner
	}
	return access.User(z.Owner)
}

// grantor returns on whose behalf a grant acts. One from a time when its zone
// had no owner goes with the zone.
func (m moment) grantor(g *access.Grant) access.User {
	if z := m.catalog.Find(g.Name); g.Owner == "" && z != nil {
		return access.User(z.Owner)
	}
	return g.Owner
}

func (m moment) ownerHolds(g *access.Grant) bool {
	z := m.catalog.Find(g.Name)
	return z != nil && m.owns(Caller{Grant: g}, z, g.Name)
}

// owns reports whether the caller acts for the owner of a name of z.
func (m moment) owns(c Caller, z *zone.Zone, name zone.Name) bool {
	if c.Grant != nil {
		return m.ownerOf(z, name) == m.grantor(c.Grant) && m.state.ClaimID(z.Apex, name) == c.Grant.Claim
	}
	return c.isOperator() || c.user != "" && m.ownerOf(z, name) == c.user
}

// Domains returns the names that a user owns: their zones, then their claims.
func (a *Authority) Domains(user access.User) (names []zone.Name) {
	for _, z := range a.catalog.Zones() {
		if user != "" && access.User(z.Owner) == user {
			names = append(names, z.Apex)
		}
	}
	if a.await(context.Background()) != nil {
		return names
	}
	m := a.moment()
	for _, z := range a.catalog.Zones() {
		for _, claim := range m.claimsOf(user, z) {
			names = append(names, claim.Name)
		}
	}
	return names
}
