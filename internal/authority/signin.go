package authority

import (
	"context"
	"net/netip"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
)

// How long a sign-in and a sign-in link last.
const (
	SignInLifetime = 30 * 24 * time.Hour
	linkLifetime   = 10 * time.Minute
)

// hashPatience bounds the wait for a turn to check a password, so that guesses
// from many addresses cannot pile up.
const hashPatience = 10 * time.Second

// Password is a user's hashed password.
type Password interface {
	// Matches reports whether plain is the password. It is slow.
	Matches(plain string) bool
	// Fingerprint changes with the password, and tells nothing about it.
	Fingerprint() access.Hash
}

// HasPasswords reports whether anyone signs in with a password.
func (a *Authority) HasPasswords() bool { return len(a.passwords) > 0 }

func (a *Authority) fingerprint(user access.User) access.Hash {
	if password := a.passwords[user]; password != nil {
		return password.Fingerprint()
	}
	return ""
}

// CheckPassword returns the user whose name and password these are. Failures
// count against the address.
func (a *Authority) CheckPassword(ctx context.Context, from netip.Addr, name, plain string) (access.User, error) {
	// Counted first, or a burst of guesses would all pass while the first is hashed.
	undo, err := a.signIns.take(networkOf(from))
	if err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(ctx, hashPatience)
	defer cancel()
	select {
	case a.hashing <- struct{}{}:
		defer func() { <-a.hashing }()
	case <-ctx.Done():
		undo()
		return "", &Error{Kind: Unavailable, Message: "the server is busy; try again", Op: -1, RetryAfter: hashPatience}
	}
	user, _ := access.ParseUser(name)
	if !a.matches(user, plain) {
		return "", Errorf(Unauthenticated, "the user name or the password is wrong")
	}
	undo()
	return user, nil
}

// matches takes as long for an unknown user as for a known one.
func (a *Authority) matches(user access.User, plain string) bool {
	if password := a.passwords[user]; password != nil {
		return password.Matches(plain)
	}
	for _, other := range a.passwords {
		other.Matches(plain)
		break
	}
	return false
}

// SignInByPassword returns the secret of a new sign-in.
func (a *Authority) SignInByPassword(ctx context.Context, from netip.Addr, name, plain string) (string, error) {
	user, err := a.CheckPassword(ctx, from, name, plain)
	if err != nil {
		return "", err
	}
	secret := access.NewSecret(access.KindSignIn)
	return secret, a.commit(ctx, func(m moment) (*state.Change, error) { return m.signIn(secret, user), nil })
}

func (m moment) signIn(secret string, user access.User) *state.Change {
	return &state.Change{Secrets: []*access.Secret{{
		Hash: access.HashOf(secret), Kind: access.KindSignIn, Expires: m.now.Add(SignInLifetime),
		User: user, Password: m.fingerprint(user),
	}}}
}

// NewLink returns the secret of a one-time sign-in link.
func (a *Authority) NewLink(ctx context.Context, user access.User) (string, error) {
	link := access.NewSecret(access.KindLink)
	return link, a.commit(ctx, func(m moment) (*state.Change, error) {
		secret := &access.Secret{Hash: access.HashOf(link), Kind: access.KindLink, Expires: m.now.Add(linkLifetime), User: user}
		return &state.Change{Secrets: []*access.Secret{secret}}, nil
	})
}

// SignInByLink spends a link, and returns the secret of a new sign-in. A link
// cannot be guessed, so a good one works even from an address that has failed often.
func (a *Authority) SignInByLink(ctx context.Context, from netip.Addr, link string) (string, error) {
	secret := access.NewSecret(access.KindSignIn)
	err := a.commit(ctx, func(m moment) (*state.Change, error) {
		stored := m.secret(access.KindLink, link)
		if stored == nil {
			return nil, Errorf(Unauthenticated, "this sign-in link has been used or has expired; ask for a new one")
		}
		change := m.signIn(secret, stored.User)
		change.Spend = []access.Hash{stored.Hash}
		return change, nil
	})
	if err != nil && AsError(err).Kind == Unauthenticated {
		if _, limited := a.signIns.take(networkOf(from)); limited != nil {
			return "", limited
		}
	}
	return secret, err
}

// SignedIn returns the user of a sign-in. Changing or removing their password ends it.
func (a *Authority) SignedIn(ctx context.Context, secret string) (access.User, error) {
	m, err := a.latest(ctx)
	if err != nil {
		return "", err
	}
	stored := m.secret(access.KindSignIn, secret)
	if stored == nil || stored.Password != a.fingerprint(stored.User) {
		return "", Errorf(Unauthenticated, "you are not signed in")
	}
	return stored.User, nil
}

// SignOut ends a sign-in, if it exists.
func (a *Authority) SignOut(ctx context.Context, secret string) error {
	return a.commit(ctx, func(m moment) (*state.Change, error) {
		if stored := m.secret(access.KindSignIn, secret); stored != nil {
			return &state.Change{Forget: []access.Hash{stored.Hash}}, nil
		}
		return nil, nil
	})
}
