package client

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

// Credential is what consent yields, and the content of a [Provider]'s CredentialFile.
type Credential struct {
	// ServerURL is as [Server.URL].
	ServerURL string `json:"server_url"`
	// ClientID is the app's OAuth client ID, which a refresh must repeat.
	ClientID string `json:"client_id,omitempty"`
	// Name is the granted name, such as blog.example.com.
	Name string `json:"name,omitempty"`
	// Scopes are those that the owner granted.
	Scopes []string `json:"scopes,omitempty"`

	// AccessToken is the bearer token for the record calls.
	AccessToken string `json:"access_token"`
	// Expires is when the access token ends, or zero if it does not.
	Expires time.Time `json:"expires,omitzero"`
	// RefreshToken gets the next access token, and is replaced when it does.
	RefreshToken string `json:"refresh_token,omitempty"`
}

// Save replaces the file at path in one step, with mode 0600. It takes turns
// with providers that use the file, through a second one with the suffix ".lock".
func (c *Credential) Save(ctx context.Context, path string) error {
	return withLock(ctx, path, c.write)
}

// withLock calls f with the path of the file itself, so that a link to it
// stays a link and shares its lock.
func withLock(ctx context.Context, path string, f func(path string) error) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	lock := flock.New(path + ".lock")
	if _, err := lock.TryLockContext(ctx, 20*time.Millisecond); err != nil {
		return fmt.Errorf("locking the credential file %s: %w", path, err)
	}
	defer lock.Close()
	return f(path)
}

func (c *Credential) write(path string) error {
	data, err := json.MarshalIndent(c, "", "\t")
	if err != nil {
		return err
	}
	temp, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+"-*")
	if err != nil {
		return fmt.Errorf("saving the credential: %w", err)
	}
	defer os.Remove(temp.Name())
	_, err = temp.Write(append(data, '\n'))
	if err = cmp.Or(err, temp.Sync(), temp.Close()); err == nil {
		err = os.Rename(temp.Name(), path)
	}
	if err != nil {
		return fmt.Errorf("saving the credential: %w", err)
	}
	return nil
}

func readCredential(path string) (*Credential, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("reading the credential: %w", err)
	}
	c := new(Credential)
	// The decoder's error could quote part of a token.
	if json.Unmarshal(bytes.TrimPrefix(data, []byte("\ufeff")), c) != nil || c.AccessToken+c.RefreshToken == "" {
		return nil, fmt.Errorf("%s holds no credential: expected the JSON that `caddy namedrop connect` saves", path)
	}
	return c, nil
}

type permission struct{ Scope, Domain, Host string }

// obtain fills in c from the token endpoint. What the reply leaves out stays.
func (c *Credential) obtain(ctx context.Context, s Server, form url.Values) error {
	form.Set("client_id", c.ClientID)
	asked := time.Now()
	// A second use of a code revokes the grant; that of a refresh token does not.
	body, err := s.send(ctx, request{route: "/token", contentType: formType, body: []byte(form.Encode()), repeatable: !form.Has("code")})
	if err != nil {
		return err
	}
	var reply struct {
		Access      string `json:"access_token"`
		Refresh     string `json:"refresh_token"`
		ExpiresIn   uint32 `json:"expires_in"`
		Permissions []permission
	}
	if json.Unmarshal(body, &reply) != nil || reply.Access == "" {
		return errors.New("the server's reply holds no access token")
	}
	c.AccessToken, c.RefreshToken, c.Expires = reply.Access, cmp.Or(reply.Refresh, c.RefreshToken), time.Time{}
	if reply.ExpiresIn > 0 {
		c.Expires = asked.Add(time.Duration(reply.ExpiresIn) * time.Second).UTC().Truncate(time.Second)
	}
	if len(reply.Permissions) > 0 {
		c.Scopes = nil
	}
	for _, p := range reply.Permissions {
		name, err := nameIn(p.Domain, p.Host)
		if err != nil {
			return fmt.Errorf("the server granted a bad name: %w", err)
		}
		c.Name, c.Scopes = name.String(), append(c.Scopes, printable(p.Scope))
	}
	return nil
}
