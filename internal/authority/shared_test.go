package authority

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
)

func (w *world) credential(kind access.Credential, expires time.Time) (id, secret string) {
	w.t.Helper()
	request := TokenRequest{Name: w.name("app"), Scopes: []access.Scope{access.ScopeHosts}, Credential: kind, Expires: expires}
	grant, secret, err := w.Issue(w.ctx, operator, request)
	w.must(err)
	return grant.ID, secret
}

func TestASecretWorksOnlyAsItsOwnKind(t *testing.T) {
	inWorld(t, func(w *world) {
		for _, kind := range []access.Credential{access.CredentialToken, access.CredentialDigest, access.CredentialTSIG} {
			id, secret := w.credential(kind, time.Time{})
			_, asToken := w.Authenticate(w.ctx, secret)
			_, asDigest := w.AuthenticateDigest(w.ctx, id, func(string) bool { return true })
			_, asKey := w.AuthenticateTSIG(w.ctx, id)
			for door, err := range map[access.Credential]error{access.CredentialToken: asToken, access.CredentialDigest: asDigest, access.CredentialTSIG: asKey} {
				if (err == nil) != (door == kind) {
					w.t.Errorf("a %s as a %s: %v", kind, door, err)
				}
			}
		}
	})
}

func TestDigestAdmitsOnlyWhatTheCheckAccepts(t *testing.T) {
	inWorld(t, func(w *world) {
		id, secret := w.credential(access.CredentialDigest, time.Time{})
		c, err := w.AuthenticateDigest(w.ctx, id, func(password string) bool { return password == secret })
		w.must(err)
		w.must(w.edit(c, Set, "app A 192.0.2.1"))
		_, err = w.AuthenticateDigest(w.ctx, id, func(string) bool { return false })
		w.refused(err, Unauthenticated, "password is wrong")
	})
}

func TestAKeyIsFoundByItsDNSNameUntilItsGrantEnds(t *testing.T) {
	inWorld(t, func(w *world) {
		expiring, _ := w.credential(access.CredentialTSIG, time.Now().Add(time.Minute))
		id, secret := w.credential(access.CredentialTSIG, time.Time{})
		w.skip(time.Minute)
		for _, name := range []string{id, strings.ToUpper(id) + "."} {
			if got := base64.StdEncoding.EncodeToString(w.TSIGKey(name)); got != secret {
				w.t.Errorf("the key %s is %q, want %q", name, got, secret)
			}
		}
		if New(Options{Catalog: w.catalog}).TSIGKey(id) != nil {
			w.t.Error("an Authority without state has a key")
		}
		w.must(w.Revoke(w.ctx, operator, id))
		for _, name := range []string{id, expiring, "", "."} {
			if w.TSIGKey(name) != nil {
				w.t.Errorf("%q is still a key", name)
			}
			_, err := w.AuthenticateTSIG(w.ctx, name)
			w.refused(err, Unauthenticated, "unknown, expired or revoked")
		}
	})
}

func TestASharedSecretIsInNoEventAndGoesWithItsGrant(t *testing.T) {
	inWorld(t, func(w *world) {
		id, secret := w.credential(access.CredentialTSIG, time.Time{})
		inSnapshot := func() (found bool) {
			for part, err := range w.store.State().Parts(func() {}) {
				w.must(err)
				found = found || bytes.Contains(part, []byte(secret))
			}
			return found
		}
		history, err := json.Marshal(slices.Collect(w.store.State().History(w.apex)))
		w.must(err)
		if !bytes.Contains(history, []byte(id)) || bytes.Contains(history, []byte(secret)) || !inSnapshot() {
			w.t.Errorf("want the secret in the snapshot, and only the grant in the history: %s", history)
		}
		w.must(w.Revoke(w.ctx, operator, id))
		if inSnapshot() {
			w.t.Error("the secret outlasts its grant")
		}
	})
}
