package access

import (
	"cmp"
	"crypto/rand"
	"crypto/subtle"
	"strings"
	"time"
	"unicode"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// AuthInfoLifetime is how long an AuthInfo token lasts.
const AuthInfoLifetime = 14 * 24 * time.Hour

// AuthInfo is the token that lets a provider move a delegated name once. It is
// kept in usable form, as those entitled can read it again. A stored AuthInfo
// is never modified.
type AuthInfo struct {
	// ID tells it from the name's other tokens, and gives nothing away.
	ID      string    `json:"id"`
	Zone    zone.Name `json:"zone"`
	Name    zone.Name `json:"name"`
	Token   string    `json:"token"`
	Expires time.Time `json:"expires"`
	// Receiver, if set, is the only provider who can use it.
	Receiver User `json:"receiver,omitempty"`

	// It lasts only while the name's servers, its claim's id and its zone's owner are these.
	Servers   []zone.Name `json:"servers"`
	Claim     string      `json:"claim,omitempty"`
	ZoneOwner User        `json:"zone_owner,omitempty"`
}

// Expired reports whether the token's time is over.
func (a *AuthInfo) Expired(now time.Time) bool { return ended(a.Expires, now) }

// Matches reports, in constant time, whether text is the token. It forgives
// what dictation changes: case, spaces, hyphens, and O, I or L for a digit.
func (a *AuthInfo) Matches(text string) bool {
	return subtle.ConstantTimeCompare([]byte(HashOf(asHeard(text))), []byte(HashOf(asHeard(a.Token)))) == 1
}

func asHeard(text string) string {
	return strings.Map(func(r rune) rune {
		switch r = unicode.ToUpper(r); {
		case r == 'O':
			return '0'
		case r == 'I' || r == 'L':
			return '1'
		case unicode.In(r, unicode.White_Space, unicode.Dash, unicode.Cf):
			return -1
		}
		return r
	}, text)
}

// NewAuthInfoToken returns a handle for the user who asks, and a key of 140
// random bits: seven groups of four characters in Crockford's base 32.
func NewAuthInfoToken(asker User) string {
	const alphabet, groups, groupSize = "0123456789ABCDEFGHJKMNPQRSTVWXYZ", 7, 4
	random := make([]byte, groups*groupSize)
	_, _ = rand.Read(random) // never fails
	token := []byte(handleOf(asker))
	for i, b := range random {
		if i%groupSize == 0 {
			token = append(token, '-')
		}
		token = append(token, alphabet[int(b)%len(alphabet)])
	}
	return string(token)
}

// handleOf returns the first ASCII letters and digits of a user's name, in upper case.
func handleOf(user User) string {
	const maxLength = 12
	local, _, _ := strings.Cut(string(user), "@")
	handle := strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return -1
		}
		return unicode.ToUpper(r)
	}, local)
	return cmp.Or(handle[:min(len(handle), maxLength)], "NAMEDROP")
}
