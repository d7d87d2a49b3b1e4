package authority

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const maxLabelLength = 200

// TokenRequest asks for a grant with a credential that needs no refreshing.
type TokenRequest struct {
	Name   zone.Name
	Scopes []access.Scope
	Label  string
	// Credential is a bearer token unless it is set.
	Credential access.Credential
	// Expires may be zero.
	Expires time.Time
	// Key, if set, tells a repeated request from a new one. While the grant
	// that it gave lasts, the same user's request with that Key is a Conflict.
	Key string
}

// Issue makes a grant in the name of its owner, and returns it with its secret:
// a token, a Digest password, or a TSIG key in base64.
func (a *Authority) Issue(ctx context.Context, c Caller, request TokenRequest) (grant *access.Grant, token string, err error) {
	label := strings.TrimSpace(request.Label)
	if utf8.RuneCountInString(label) > maxLabelLength || !utf8.ValidString(label) || strings.ContainsFunc(label, unicode.IsControl) {
		return nil, "", Errorf(Invalid, "the label must be one line of up to %d characters", maxLabelLength)
	}
	if err := a.pace(c); err != nil {
		return nil, "", err
	}
	token, shared := request.Credential.New()
	err = a.commit(ctx, func(m moment) (_ *state.Change, err error) {
		if grant, err = m.newGrant(c, request.Name, request.Scopes); err != nil {
			return nil, err
		}
		if grant.Label, grant.Expires = label, request.Expires.UTC(); grant.Expired(m.now) {
			return nil, Errorf(Invalid, "the expiry %s is in the past", grant.Expires.Format(time.RFC3339))
		}
		secrets, err := m.markRequest(c, request.Key, grant)
		if err != nil {
			return nil, err
		}
		grant.Credential = request.Credential
		change := &state.Change{Actor: c.actor(), Grants: []*access.Grant{grant}, Secrets: secrets}
		if shared != nil {
			change.Shared = []access.SharedSecret{{Grant: grant.ID, Secret: shared}}
		} else {
			change.Secrets = append(secrets, &access.Secret{Hash: access.HashOf(token), Kind: access.KindToken, Grant: grant.ID})
		}
		return change, nil
	})
	if err != nil {
		return nil, "", err
	}
	return grant, token, nil
}

// markRequest returns what is stored with a grant so that its request is known again.
func (m moment) markRequest(c Caller, key string, grant *access.Grant) ([]*access.Secret, error) {
	if key == "" {
		return nil, nil
	}
	mark := string(access.KindRequest) + "_" + string(c.user) + " " + key
	if earlier := m.secret(access.KindRequest, mark); earlier != nil && m.state.Grant(earlier.Grant) != nil {
		return nil, Errorf(Conflict, "this token has been created already, and cannot be shown again; if you have lost it, revoke it and create another")
	}
	return []*access.Secret{{Hash: access.HashOf(mark), Kind: access.KindRequest, Grant: grant.ID}}, nil
}

// newGrant returns a grant that c may give. One grant never gives another.
func (m moment) newGrant(c Caller, name zone.Name, scopes []access.Scope) (*access.Grant, error) {
	z := m.catalog.Find(name)
	switch {
	case z == nil && c.isOperator():
		return nil, Errorf(NotFound, "%s is in none of this server's zones", name)
	case z != nil && z.IP != nil:
		return nil, Errorf(Forbidden, "%s is in the IP zone, where nothing can be granted", name)
	case z == nil || c.Grant != nil || !m.owns(c, z, name):
		return nil, Errorf(Forbidden, "you do not own %s", name)
	case name.HasLabel(func(label string) bool { return label == "*" }):
		return nil, Errorf(Invalid, "%s is a wildcard: a grant covers all names below its own, so leave out the *", name)
	case len(scopes) == 0:
		return nil, Errorf(Invalid, "a grant needs a scope")
	case c.user != "" && m.countGrants(c.user) >= m.limits.GrantsPerUser:
		return nil, Errorf(Forbidden, "you have too many grants: the limit grants_per_user is %d; revoke one first", m.limits.GrantsPerUser)
	}
	return &access.Grant{
		ID: access.NewID(), Version: 1, Owner: m.ownerOf(z, name), Claim: m.state.ClaimID(z.Apex, name),
		Domain: z.Apex, Name: name, Scopes: scopes, Created: m.now,
	}, nil
}

func (m moment) countGrants(user access.User) (count int) {
	for _, g := range m.state.Grants() {
		if g.Owner == user && !g.Expired(m.now) {
			count++
		}
	}
	return count
}

// manages reports whether c may see and revoke g.
func (m moment) manages(c Caller, g *access.Grant) bool {
	return c.isOperator() || c.user != "" && m.grantor(g) == c.user
}

// Grants returns the grants that the caller has given, or all for the operator,
// the oldest first.
func (a *Authority) Grants(ctx context.Context, c Caller) (grants []*access.Grant, err error) {
	m, err := a.latest(ctx)
	if err != nil {
		return nil, err
	}
	for _, g := range m.state.Grants() {
		if !g.Pending && !m.hasEnded(g) && m.manages(c, g) {
			grants = append(grants, g)
		}
	}
	slices.SortFunc(grants, func(a, b *access.Grant) int { return cmp.Or(a.Created.Compare(b.Created), strings.Compare(a.ID, b.ID)) })
	return grants, nil
}

// hasEnded spares the grants of a zone that has left the config, as its records are spared.
func (m moment) hasEnded(g *access.Grant) bool {
	return g.Expired(m.now) || m.catalog.Zone(g.Domain) != nil && !m.ownerHolds(g)
}

// Revoke ends a grant with all its codes and tokens. Its records stay.
func (a *Authority) Revoke(ctx context.Context, c Caller, id string) error {
	return a.commit(ctx, func(m moment) (*state.Change, error) { return m.revoking(c, id) })
}

func (m moment) revoking(c Caller, id string) (*state.Change, error) {
	if g := m.state.Grant(id); g == nil || !m.manages(c, g) {
		return nil, Errorf(NotFound, "there is no grant %q", id)
	}
	return &state.Change{Actor: c.actor(), Revoke: []string{id}}, nil
}
