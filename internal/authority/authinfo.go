package authority

import (
	"context"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// SetAuthInfo gives a delegated name a new token in the place of any other, and
// returns it. Those who manage the name and its provider may do so; others are
// Forbidden. receiver may be empty. Naming one is Forbidden to the provider, and
// Invalid if that user operates no servers. It fails for a name as DelegationOf does.
func (a *Authority) SetAuthInfo(ctx context.Context, c Caller, name zone.Name, receiver access.User) (*AuthInfo, error) {
	var info *access.AuthInfo
	err := a.commitAuthInfo(ctx, c, name, func(at cut) (*state.Change, error) {
		switch {
		case receiver != "" && !at.isManagedBy(c):
			return nil, Errorf(Forbidden, "only the owner of %s can name the receiving provider", name)
		case receiver != "" && a.Operates(receiver) == nil:
			return nil, Errorf(Invalid, "%q is not a provider: expected a user who operates name servers", receiver)
		}
		info = &access.AuthInfo{
			ID: access.NewID(), Zone: at.zone.Apex, Name: name, Receiver: receiver,
			Token: access.NewAuthInfoToken(c.user), Expires: at.now.Add(access.AuthInfoLifetime),
			Servers: at.servers, Claim: at.state.ClaimID(at.zone.Apex, name), ZoneOwner: access.User(at.zone.Owner),
		}
		return &state.Change{Actor: c.actor(), AuthInfo: info}, nil
	})
	if err != nil {
		return nil, err
	}
	return shown(info), nil
}

// UnsetAuthInfo ends a name's token. It is no error if there is none. Who may
// do so, and how it fails, is as for SetAuthInfo.
func (a *Authority) UnsetAuthInfo(ctx context.Context, c Caller, name zone.Name) error {
	return a.commitAuthInfo(ctx, c, name, func(at cut) (*state.Change, error) {
		if info := at.state.AuthInfo(name); info != nil {
			return &state.Change{Actor: c.actor(), Unset: []state.AuthInfoID{{Name: name, ID: info.ID}}}, nil
		}
		return nil, nil
	})
}

func (a *Authority) commitAuthInfo(ctx context.Context, c Caller, name zone.Name, plan func(cut) (*state.Change, error)) error {
	if err := a.pace(c); err != nil {
		return err
	}
	return a.commit(ctx, func(m moment) (*state.Change, error) {
		at, err := m.delegated(name)
		if err != nil {
			return nil, err
		}
		if !at.isManagedBy(c) && !at.isProvidedBy(c) {
			return nil, Errorf(Forbidden, "only the owner of %s and its current provider can set or unset its AuthInfo token", name)
		}
		return plan(at)
	})
}

// authInfo returns the name's token if it is still good, or nil.
func (at cut) authInfo() *access.AuthInfo {
	if info := at.state.AuthInfo(at.name); info != nil && !at.hasLapsed(info) {
		return info
	}
	return nil
}

// hasLapsed reports whether the clock or the config has ended a token. The
// state itself drops one whose name gets other servers or is released.
func (m moment) hasLapsed(info *access.AuthInfo) bool {
	at, err := m.cut(info.Name)
	return err != nil || info.Expired(m.now) || at.zone.Apex != info.Zone || access.User(at.zone.Owner) != info.ZoneOwner
}

// lapsedAuthInfos returns the tokens to sweep, so that a config that is put back revives none.
func (m moment) lapsedAuthInfos() (ids []state.AuthInfoID) {
	for name, info := range m.state.AuthInfos() {
		if m.hasLapsed(info) {
			ids = append(ids, state.AuthInfoID{Name: name, ID: info.ID})
		}
	}
	return ids
}

func shown(info *access.AuthInfo) *AuthInfo {
	if info == nil {
		return nil
	}
	return &AuthInfo{Token: info.Token, Expires: info.Expires, Receiver: info.Receiver}
}
