package authority

import (
	"context"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
)

// AuthenticateDigest returns the Caller for an HTTP Digest user. check reports
// whether the request was made with the password. It may run twice, so it must
// not use up a nonce.
func (a *Authority) AuthenticateDigest(ctx context.Context, user string, check func(password string) bool) (caller Caller, err error) {
	err = a.find(ctx, func(m moment) (err error) {
		id, secret := m.sharedSecret(access.CredentialDigest, user)
		if secret == nil || !check(string(secret)) {
			return Errorf(Unauthenticated, "the user name or the password is wrong, or the grant has ended")
		}
		caller, err = m.admit(id)
		return err
	})
	return caller, err
}

// TSIGKey returns the HMAC-SHA256 secret of a live grant's key, or nil. It reads
// only this node's memory, and never blocks. The secret must not be modified.
func (a *Authority) TSIGKey(name string) []byte {
	select {
	case <-a.attached:
		_, secret := a.moment().sharedSecret(access.CredentialTSIG, name)
		return secret
	default:
		return nil
	}
}

// AuthenticateTSIG returns the Caller for a key. The adapter must have verified
// a signature with the secret from TSIGKey.
func (a *Authority) AuthenticateTSIG(ctx context.Context, name string) (Caller, error) {
	if err := a.await(ctx); err != nil {
		return Caller{}, err
	}
	m := a.moment()
	id, secret := m.sharedSecret(access.CredentialTSIG, name)
	if secret == nil {
		return Caller{}, Errorf(Unauthenticated, "the key is unknown, expired or revoked")
	}
	return m.admit(id)
}

// sharedSecret returns the id and secret of a live grant with this kind of
// credential, or no secret. name is the id, written in any way that DNS allows.
func (m moment) sharedSecret(kind access.Credential, name string) (id string, secret []byte) {
	id = strings.ToLower(strings.TrimSuffix(name, "."))
	if grant, err := m.liveGrant(id); err != nil || grant.Credential != kind {
		return "", nil
	}
	return id, m.state.SharedSecret(id)
}
