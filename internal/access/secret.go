package access

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"strings"
	"time"
)

// Kind is what a secret is for. It is also the secret's prefix, by which people
// and secret scanners recognise one.
type Kind string

// The kinds of secret.
const (
	KindToken   Kind = "ndt" // a bearer token for a grant
	KindDigest  Kind = "ndd" // a password for HTTP Digest
	KindRefresh Kind = "ndr"
	KindFamily  Kind = "ndf" // the part that a grant's refresh tokens share
	KindCode    Kind = "ndc"
	KindLink    Kind = "ndl" // a one-time sign-in link
	KindSignIn  Kind = "nds"
	KindRequest Kind = "ndq" // marks the request that a grant was issued for; it opens nothing
)

// Hash is the SHA-256 of a secret. With 256 random bits in it, a slow hash
// would add nothing.
type Hash string

// HashOf returns what is stored in place of the secret.
func HashOf(secret string) Hash {
	sum := sha256.Sum256([]byte(secret))
	return Hash(base64.RawURLEncoding.EncodeToString(sum[:]))
}

// Secret is what we know about a secret that was handed out.
type Secret struct {
	Hash    Hash      `json:"hash"`
	Kind    Kind      `json:"kind"`
	Expires time.Time `json:"expires,omitzero"`

	// User is whom a link or a sign-in is for. Password identifies the
	// password hash that the user had then, so that changing it signs them out.
	User     User `json:"user,omitempty"`
	Password Hash `json:"password,omitempty"`

	// Grant is the id of the grant that the other kinds belong to.
	Grant string `json:"grant,omitempty"`
	// Version is the grant's version that an app's token was issued with.
	Version int `json:"version,omitempty"`
	// Parent is the refresh token that this one succeeds.
	Parent Hash `json:"parent,omitempty"`
	// Redirect and Challenge bind a code to its request.
	Redirect  string `json:"redirect,omitempty"`
	Challenge string `json:"challenge,omitempty"`
}

// Expired reports whether the secret's time is over.
func (s *Secret) Expired(now time.Time) bool { return ended(s.Expires, now) }

// NewSecret returns 256 random bits behind the kind's prefix.
func NewSecret(kind Kind) string { return string(kind) + "_" + randomHex(32) }

// NewID returns a public identifier that is also a valid DNS label.
func NewID() string { return randomHex(8) }

func randomHex(size int) string {
	random := make([]byte, size)
	_, _ = rand.Read(random) // never fails
	return hex.EncodeToString(random)
}

// Matches reports whether text has this kind's prefix.
func (k Kind) Matches(text string) bool { return strings.HasPrefix(text, string(k)+"_") }

// NewRefreshToken returns a refresh token that carries its family's secret. By
// that, a token that has ended is still known as the grant's, without our
// keeping every one. Its checksum tells a damaged token from an ended one.
func NewRefreshToken(family string) string {
	token := NewSecret(KindRefresh) + strings.TrimPrefix(family, string(KindFamily))
	return token + checksum(token)
}

// FamilyOf returns the family's secret in an undamaged refresh token, or "".
func FamilyOf(token string) string {
	body := token[:max(0, len(token)-checksumLength)]
	parts := strings.Split(body, "_")
	if len(parts) != 3 || token != body+checksum(body) {
		return ""
	}
	return string(KindFamily) + "_" + parts[2]
}

const checksumLength = 8

func checksum(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:checksumLength/2])
}
