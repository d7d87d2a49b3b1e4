package authority

import (
	"context"
	"crypto/subtle"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	codeLifetime  = 10 * time.Minute
	tokenLifetime = time.Hour
)

// Approval is an owner's consent to an app's request.
type Approval struct {
	User             access.User
	Name             zone.Name
	Scopes           []access.Scope
	Client, Redirect string
	// Challenge is the PKCE S256 challenge, if the app sent one.
	Challenge string
	// Claim has User claim, in the same change, the name directly under the apex
	// that is Name or lies above it, unless they own Name already.
	Claim bool
}

// Approve returns the code for which the app gets its tokens.
func (a *Authority) Approve(ctx context.Context, approval Approval) (string, error) {
	code, c := access.NewSecret(access.KindCode), AsUser(approval.User)
	plan := func(m moment) (_ *state.Change, err error) {
		var claim *access.Claim
		if approval.Claim {
			if m, claim, err = m.claiming(approval.User, approval.Name); err != nil {
				return nil, err
			}
		}
		grant, err := m.newGrant(c, approval.Name, approval.Scopes)
		if err != nil {
			return nil, err
		}
		change := m.approving(approval, grant, code)
		change.Claim = claim
		return change, nil
	}
	if err := a.pace(c); err != nil {
		return "", err
	}
	if approval.Claim {
		return code, a.commitClaiming(ctx, approval.Name, plan)
	}
	return code, a.commit(ctx, plan)
}

// approving returns the change that stores a grant until its code is swapped.
func (m moment) approving(approval Approval, grant *access.Grant, code string) *state.Change {
	grant.Client, grant.Pending, grant.Expires = approval.Client, true, m.now.Add(codeLifetime)
	return &state.Change{Actor: AsUser(approval.User).actor(), Grants: []*access.Grant{grant}, Secrets: []*access.Secret{{
		Hash: access.HashOf(code), Kind: access.KindCode, Expires: grant.Expires,
		Grant: grant.ID, Redirect: approval.Redirect, Challenge: approval.Challenge,
	}}}
}

// CodeSwap is an app's request for its first tokens.
type CodeSwap struct{ Code, Client, Redirect, Verifier string }

// Tokens are an app's credentials.
type Tokens struct {
	Access, Refresh string
	// Lifetime is that of the access token.
	Lifetime time.Duration
	Grant    *access.Grant
}

func newTokens(family string) Tokens {
	return Tokens{Access: access.NewSecret(access.KindToken), Refresh: access.NewRefreshToken(family), Lifetime: tokenLifetime}
}

// SwapCode puts an approved grant into force. A second valid use of the code
// means that it was stolen, and revokes the grant (RFC 6749 section 4.1.2).
func (a *Authority) SwapCode(ctx context.Context, swap CodeSwap) (Tokens, error) {
	return a.swapCode(ctx, swap, forRecords)
}

func (a *Authority) swapCode(ctx context.Context, swap CodeSwap, p purpose) (Tokens, error) {
	family := access.NewSecret(access.KindFamily)
	tokens := newTokens(family)
	err := a.commit(ctx, func(m moment) (*state.Change, error) {
		tokens.Grant = nil
		grant, err := m.checkCode(swap)
		if err != nil {
			return nil, err
		}
		if err := p.check(grant, "code"); err != nil {
			return nil, err
		}
		if !grant.Pending {
			return revocation(grant, "a second use of its code"), nil
		}
		next := *grant
		next.Pending, next.Expires = false, time.Time{}
		change := m.handOut(&tokens, next)
		change.Actor = state.Actor{User: grant.Owner}
		change.Secrets = append(change.Secrets, &access.Secret{Hash: access.HashOf(family), Kind: access.KindFamily, Grant: grant.ID})
		return change, nil
	})
	return outcome(tokens, err, "the code had been used, so its grant is now revoked")
}

func (m moment) checkCode(swap CodeSwap) (*access.Grant, error) {
	code := m.secret(access.KindCode, swap.Code)
	if code == nil {
		return nil, Errorf(Unauthenticated, "the code is unknown or expired")
	}
	switch grant := m.state.Grant(code.Grant); {
	case grant == nil || !m.ownerHolds(grant):
		return nil, Errorf(Unauthenticated, "the code's grant has been revoked")
	case swap.Client != grant.Client:
		return nil, Errorf(Unauthenticated, "the code was issued to another client_id")
	case swap.Redirect != code.Redirect && (swap.Redirect != "" || !grant.ForTemplates()): // optional in Domain Connect draft 03
		return nil, Errorf(Unauthenticated, "the code was issued for another redirect_uri")
	case code.Challenge == "" && swap.Verifier != "": // a downgrade (RFC 9700 section 4.8)
		return nil, Errorf(Unauthenticated, "a code_verifier is given, but the request had no code_challenge")
	case code.Challenge != "" && subtle.ConstantTimeCompare([]byte(access.HashOf(swap.Verifier)), []byte(code.Challenge)) == 0:
		return nil, Errorf(Unauthenticated, "the code_verifier does not match the code_challenge")
	default:
		return grant, nil
	}
}

// handOut returns the change that stores tokens with the next version of their grant.
func (m moment) handOut(tokens *Tokens, next access.Grant) *state.Change {
	next.Version++
	tokens.Grant = &next
	return &state.Change{Grants: []*access.Grant{&next}, Secrets: []*access.Secret{
		{Hash: access.HashOf(tokens.Access), Kind: access.KindToken, Grant: next.ID, Version: next.Version, Expires: m.now.Add(tokenLifetime)},
		{Hash: access.HashOf(tokens.Refresh), Kind: access.KindRefresh, Grant: next.ID, Version: next.Version, Parent: next.Refreshed},
	}}
}

func revocation(g *access.Grant, cause string) *state.Change {
	return &state.Change{Actor: state.Actor{Name: cause}, Revoke: []string{g.ID}}
}

// outcome turns a commit that revoked the grant into a refusal.
func outcome(tokens Tokens, err error, revoked string) (Tokens, error) {
	if err == nil && tokens.Grant == nil {
		err = Errorf(Unauthenticated, "%s", revoked)
	}
	if err != nil {
		return Tokens{}, err
	}
	return tokens, nil
}

// Refresh returns new tokens. The old refresh token stays good until a
// successor is used, since the reply may be lost; presenting one that has ended
// revokes the grant. client may be empty.
func (a *Authority) Refresh(ctx context.Context, token, client string) (Tokens, error) {
	return a.refresh(ctx, token, client, forRecords)
}

func (a *Authority) refresh(ctx context.Context, token, client string, p purpose) (Tokens, error) {
	var known *access.Grant
	err := a.find(ctx, func(m moment) error {
		if known = m.state.Grant(m.grantOfRefresh(token)); known == nil {
			return Errorf(Unauthenticated, "the refresh token is unknown or revoked")
		}
		return p.check(known, "refresh token")
	})
	if err != nil {
		return Tokens{}, err
	}
	if err := a.pace(Caller{Grant: known}); err != nil {
		return Tokens{}, err
	}
	tokens := newTokens(access.FamilyOf(token))
	err = a.commit(ctx, func(m moment) (*state.Change, error) {
		tokens.Grant = nil
		grant, err := m.liveGrant(known.ID)
		if err != nil {
			return nil, err
		}
		if client != "" && client != grant.Client {
			return nil, Errorf(Unauthenticated, "the refresh token was issued to another client_id")
		}
		secret := m.secret(access.KindRefresh, token)
		if secret == nil || !isCurrent(secret, grant) {
			return revocation(grant, "the use of a refresh token that had ended"), nil
		}
		next := *grant
		next.Refreshed, next.LastUsed = secret.Hash, m.now
		return m.handOut(&tokens, next), nil
	})
	return outcome(tokens, err, "the refresh token had been replaced, so its grant is now revoked")
}

func isCurrent(refresh *access.Secret, g *access.Grant) bool {
	return refresh.Hash == g.Refreshed || refresh.Parent == g.Refreshed
}

// grantOfRefresh returns the id of the grant that a refresh token, good or ended, is from.
func (m moment) grantOfRefresh(token string) string {
	if family := m.secret(access.KindFamily, access.FamilyOf(token)); family != nil {
		return family.Grant
	}
	return ""
}

// RevokeToken ends the grant of an access or refresh token, if there is one.
func (a *Authority) RevokeToken(ctx context.Context, token string) error {
	return a.commit(ctx, func(m moment) (*state.Change, error) {
		id := m.grantOfRefresh(token)
		if secret := m.secret(access.KindToken, token); secret != nil {
			id = secret.Grant
		}
		if grant := m.state.Grant(id); grant != nil {
			return revocation(grant, "the app itself"), nil
		}
		return nil, nil
	})
}
