package authority

import (
	"crypto/subtle"
	"net/netip"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
)

// CheckClientSecret refuses a secret whose hash is not want, which is empty for
// an unknown client. Failures count against the address as failed sign-ins do.
// Past that limit the right secret is refused too, or guessing could go on.
func (a *Authority) CheckClientSecret(from netip.Addr, want access.Hash, secret string) error {
	matches := subtle.ConstantTimeCompare([]byte(access.HashOf(secret)), []byte(want)) == 1
	undo, err := a.signIns.take(networkOf(from))
	if err != nil {
		return err
	}
	if !matches {
		return Errorf(Unauthenticated, "the client_id or the client_secret is wrong")
	}
	undo()
	return nil
}
