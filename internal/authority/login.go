package authority

import (
	"context"
	"net/netip"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
)

// A Login is a sign-in that a connection holds, and that is not stored. It is
// good under later configs too.
type Login struct {
	user     access.User
	password access.Hash
}

// LogIn is CheckPassword for a connection that stays open.
func (a *Authority) LogIn(ctx context.Context, from netip.Addr, name, plain string) (*Login, error) {
	user, err := a.CheckPassword(ctx, from, name, plain)
	if err != nil {
		return nil, err
	}
	return &Login{user, a.fingerprint(user)}, nil
}

// Resume returns the Caller for a Login. Changing or removing the user's password ends it.
func (a *Authority) Resume(login *Login) (Caller, error) {
	if a.fingerprint(login.user) != login.password {
		return Caller{}, Errorf(Unauthenticated, "the user's password has been changed or removed; log in again")
	}
	return AsUser(login.user), nil
}
