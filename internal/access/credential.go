package access

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"strings"
)

// Credential is how a grant's holder proves who it is. A grant has one kind,
// and its secret works as no other.
type Credential string

// The kinds of credential.
const (
	CredentialToken  Credential = ""       // a bearer token
	CredentialDigest Credential = "digest" // an HTTP Digest password; the grant's id is the user name
	CredentialTSIG   Credential = "tsig"   // an HMAC-SHA256 key; the grant's id is its name
)

// ParseCredential reads a kind in any case. No text is a token.
func ParseCredential(text string) (Credential, error) {
	switch c := Credential(strings.ToLower(strings.TrimSpace(text))); c {
	case "token":
		return CredentialToken, nil
	case CredentialToken, CredentialDigest, CredentialTSIG:
		return c, nil
	}
	return "", fmt.Errorf("%q is not a kind of credential: expected token, digest or tsig", text)
}

// String returns the word that ParseCredential reads.
func (c Credential) String() string { return cmp.Or(string(c), "token") }

// Noun names the kind in a sentence.
func (c Credential) Noun() string {
	switch c {
	case CredentialDigest:
		return "Digest password"
	case CredentialTSIG:
		return "TSIG key"
	}
	return "token"
}

// New returns a secret as its holder gets it. If the server needs more than its
// hash to check it, shared is what both sides compute with.
func (c Credential) New() (text string, shared []byte) {
	switch c {
	case CredentialDigest:
		text = NewSecret(KindDigest)
		return text, []byte(text)
	case CredentialTSIG:
		shared = make([]byte, sha256.Size)
		_, _ = rand.Read(shared) // never fails
		return base64.StdEncoding.EncodeToString(shared), shared
	}
	return NewSecret(KindToken), nil
}

// SharedSecret is a grant's Digest password or TSIG key, in usable form. It is
// no part of the Grant, which is shown and kept in the history.
type SharedSecret struct {
	Grant  string `json:"grant"`
	Secret []byte `json:"secret"`
}
