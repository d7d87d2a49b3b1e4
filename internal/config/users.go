package config

import (
	"errors"
	"fmt"
	"regexp"

	"github.com/caddyserver/caddy/v2/modules/caddyhttp/caddyauth"
	"golang.org/x/crypto/bcrypt"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
)

// A User is someone who signs in with a password.
type User struct {
	// The name to sign in with, in any letter case. A zone's `owner` refers
	// to it.
	Name string `json:"name"`

	// A bcrypt or argon2id hash from `caddy hash-password`. Placeholders are
	// expanded.
	PasswordHash string `json:"password_hash"`

	// The full names of the name servers that the user operates, which makes
	// them the provider of the names delegated there. A server has one operator.
	Operates []string `json:"operates,omitempty"`
}

// A Password is a user's hashed password. The zero Password matches nothing.
type Password struct {
	hash      []byte
	algorithm caddyauth.Comparer
}

// Matches reports whether plain is the password. It is slow by design.
func (p Password) Matches(plain string) bool {
	if p.algorithm == nil {
		return false
	}
	same, err := p.algorithm.Compare(p.hash, []byte(plain))
	return same && err == nil
}

// Fingerprint identifies the hash. Its salt is not given away, so neither is the password.
func (p Password) Fingerprint() access.Hash { return access.HashOf(string(p.hash)) }

// errNoHash does not repeat the value, which may well be the password itself.
var errNoHash = errors.New("the password is not a bcrypt or argon2id hash; give the output of `caddy hash-password`")

var (
	bcryptPattern = regexp.MustCompile(`^\$2[aby]\$\d\d\$[./A-Za-z0-9]{53}$`)
	// Package argon2 panics on zero rounds, threads or key length.
	argon2idPattern = regexp.MustCompile(`^\$argon2id\$v=\d+\$m=\d+,t=[1-9]\d*,p=[1-9]\d*\$[^$]+\$[^$]+$`)
	// Other braces are more likely part of a password, which no error may name.
	secretPlaceholder = regexp.MustCompile(`^\s*\{(env|file)\.[^{}]+\}\s*$`)
)

func (r *resolver) passwords(users []User) map[access.User]Password {
	all := make(map[access.User]Password, len(users))
	for i, u := range users {
		path := Index("users", i)
		name, err := access.ParseUser(u.Name)
		if _, twice := all[name]; twice && err == nil {
			err = fmt.Errorf("the user %s is listed twice; give each user one password", name)
		}
		r.ok(path+".name", err)
		all[name], err = r.password(u.PasswordHash)
		r.ok(path+".password_hash", err)
	}
	return all
}

func (r *resolver) password(text string) (Password, error) {
	password, err := parseExpanded(r, text, parsePassword)
	if err != nil && !secretPlaceholder.MatchString(text) {
		err = errNoHash
	}
	return password, err
}

func parsePassword(text string) (Password, error) {
	hash := []byte(text)
	if _, err := bcrypt.Cost(hash); err == nil && bcryptPattern.Match(hash) {
		return Password{hash, caddyauth.BcryptHash{}}, nil
	}
	if _, _, err := caddyauth.DecodeHash(hash); err == nil && argon2idPattern.Match(hash) {
		return Password{hash, caddyauth.Argon2idHash{}}, nil
	}
	return Password{}, errNoHash
}
