package deth

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"fmt"
	"net/http"
	"regexp"
	"strconv"
	"strings"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
)

const (
	realm           = "namedrop"
	maxDigestLength = 8192
)

// errStale tells a client that has the right password to try again with a new nonce.
var errStale = authority.Errorf(authority.Unauthenticated, "the Digest nonce is used up, too old, or from another server: repeat the request with the new one")

var (
	// paramForm is the first auth-param of a list (RFC 9110 section 11.2).
	paramForm  = regexp.MustCompile(`^([\w*-]+)[ \t]*=[ \t]*(?:"((?:[^"\\]|\\.)*)"|([^\s",]+))[ \t]*(?:,[ \t,]*|$)`)
	quotedPair = regexp.MustCompile(`\\(.)`)
)

func challenge(nonce string, stale bool) string {
	text := fmt.Sprintf(`Digest realm=%q, qop="auth", algorithm=SHA-256, nonce=%q`, realm, nonce)
	if stale {
		text += ", stale=true"
	}
	return text
}

// A digest is a client's answer to a challenge (RFC 7616 section 3.4).
type digest struct {
	username, realm, uri, algorithm, qop string
	nonce, nc, cnonce, response          string
}

func (s *server) authenticateDigest(r *http.Request, params string) (authority.Caller, error) {
	d, err := parseDigest(params)
	if err != nil {
		return authority.Caller{}, err
	}
	// The client has signed what it sent, whatever has been rewritten since.
	if original, ok := r.Context().Value(caddyhttp.OriginalRequestCtxKey).(http.Request); ok {
		r = original.WithContext(r.Context())
	}
	count, err := d.check(r.RequestURI)
	if err != nil {
		return authority.Caller{}, err
	}
	caller, err := s.service.AuthenticateDigest(r.Context(), d.username, func(password string) bool { return d.proves(password, r.Method) })
	if err == nil && !s.nonces.Spend(d.nonce, count) {
		return authority.Caller{}, errStale
	}
	return caller, err
}

func parseDigest(text string) (d digest, err error) {
	if len(text) > maxDigestLength {
		return d, authority.Errorf(authority.Invalid, "the Digest header is too long: the limit is %d bytes", maxDigestLength)
	}
	places := map[string]*string{
		"username": &d.username, "realm": &d.realm, "uri": &d.uri, "algorithm": &d.algorithm, "qop": &d.qop,
		"nonce": &d.nonce, "nc": &d.nc, "cnonce": &d.cnonce, "response": &d.response,
	}
	for text = strings.TrimLeft(text, " \t,"); text != ""; {
		match := paramForm.FindStringSubmatch(text)
		if match == nil {
			return d, authority.Errorf(authority.Invalid, `the Digest header is malformed: expected name="value", with commas between`)
		}
		if place := places[strings.ToLower(match[1])]; place != nil {
			if *place != "" {
				return d, authority.Errorf(authority.Invalid, "the Digest header has %s twice", match[1])
			}
			*place = quotedPair.ReplaceAllString(match[2], "$1") + match[3]
		}
		text = text[len(match[0]):]
	}
	return d, nil
}

// check returns the nonce count, if d is of the kind that we ask for and is meant for uri.
func (d digest) check(uri string) (uint32, error) {
	count, err := strconv.ParseUint(d.nc, 16, 32)
	switch {
	case !strings.EqualFold(d.algorithm, "SHA-256") || !strings.EqualFold(d.qop, "auth") || d.realm != realm:
		return 0, authority.Errorf(authority.Unauthenticated, "Digest needs algorithm=SHA-256, qop=auth and the realm %q", realm)
	case err != nil || count == 0 || d.cnonce == "":
		return 0, authority.Errorf(authority.Invalid, "Digest needs a cnonce, and an nc in hexadecimal from 00000001")
	case d.uri != uri:
		return 0, authority.Errorf(authority.Invalid, "the Digest uri is not that of the request")
	}
	return uint32(count), nil
}

// proves reports whether d was made with this password, for this method.
func (d digest) proves(password, method string) bool {
	want := hash(hash(d.username, d.realm, password), d.nonce, d.nc, d.cnonce, d.qop, hash(method, d.uri))
	return subtle.ConstantTimeCompare([]byte(want), []byte(strings.ToLower(d.response))) == 1
}

func hash(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, ":")))
	return hex.EncodeToString(sum[:])
}
