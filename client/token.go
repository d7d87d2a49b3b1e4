package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// refreshMargin is how long before its end an access token is replaced.
const refreshMargin = time.Minute

// send makes a request with the provider's token. The credential file is read
// every time, as another process may have replaced it.
func (p *Provider) send(ctx context.Context, r request) ([]byte, error) {
	c, err := p.credential()
	if err != nil {
		return nil, err
	}
	if c.isDue() {
		fresh, err := p.refresh(ctx, c.AccessToken)
		if err == nil {
			c = fresh
		} else if !time.Now().Before(c.Expires) {
			return nil, err
		}
	}
	r.token = c.AccessToken
	body, err := p.server(c).send(ctx, r)
	if c.RefreshToken == "" || !hasStatus(err, http.StatusUnauthorized) {
		return body, err
	}
	if c, err = p.refresh(ctx, c.AccessToken); err != nil {
		return nil, err
	}
	r.token = c.AccessToken
	return p.server(c).send(ctx, r)
}

func (p *Provider) credential() (*Credential, error) {
	switch token := strings.TrimSpace(p.Token); {
	case token != "" && p.CredentialFile != "":
		return nil, errors.New("both a token and a credential file are given: expected one")
	case p.CredentialFile != "":
		return readCredential(p.CredentialFile)
	case token == "" || p.ServerURL == "":
		return nil, errors.New("expected a server URL and a token, or a credential file")
	default:
		return &Credential{AccessToken: token}, nil
	}
}

func (p *Provider) server(c *Credential) Server {
	return Server{URL: cmp.Or(p.ServerURL, c.ServerURL), HTTPClient: p.HTTPClient}
}

func (c *Credential) isDue() bool {
	return c.RefreshToken != "" && (c.AccessToken == "" || !c.Expires.IsZero() && time.Until(c.Expires) < refreshMargin)
}

// refresh returns a credential whose access token is not the spent one.
//
// The server revokes a grant when it sees a refresh token whose successor has
// been used. So the only one ever sent is that in the file, read under the lock.
// If its successor cannot be saved, that is dropped unused and the file stays good.
func (p *Provider) refresh(ctx context.Context, spent string) (c *Credential, err error) {
	err = withLock(ctx, p.CredentialFile, func(path string) error {
		if c, err = readCredential(path); err != nil || c.AccessToken != spent && !c.isDue() {
			return err
		}
		err := c.obtain(ctx, p.server(c), url.Values{"grant_type": {"refresh_token"}, "refresh_token": {c.RefreshToken}})
		if hasStatus(err, http.StatusBadRequest) {
			return fmt.Errorf("%w; ask for consent again, with `caddy namedrop connect`", err)
		} else if err != nil {
			return err
		}
		return c.write(path)
	})
	if err != nil {
		return nil, fmt.Errorf("refreshing the token: %w", err)
	}
	return c, nil
}
