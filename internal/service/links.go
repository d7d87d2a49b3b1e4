package service

import (
	"context"
	"fmt"
	"os"

	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
)

// SetPagesPath notes, while the config is provisioned, the base path of the
// sign-in page. The first handler's counts.
func (s *Service) SetPagesPath(base string) {
	if s.pagesPath == nil {
		s.pagesPath = &base
	}
}

// LoginLink returns a URL that signs user in, once.
func (s *Service) LoginLink(ctx context.Context, user access.User) (string, error) {
	if s.URL == nil || s.pagesPath == nil {
		return "", authority.Errorf(authority.Conflict, "there is no sign-in page; set url, and add the namedrop directive to that site")
	}
	secret, err := s.NewLink(ctx, user)
	if err != nil {
		return "", err
	}
	return s.URL.String() + *s.pagesPath + "/login?token=" + secret, nil
}

// PrintLoginLinks writes a link for each user to standard error. It bypasses
// the log, which holds no secret.
func (s *Service) PrintLoginLinks(ctx context.Context, users []access.User, log *zap.Logger) {
	for _, user := range users {
		link, err := s.LoginLink(ctx, user)
		if err != nil {
			log.Error("making a sign-in link", zap.String("user", string(user)), zap.Error(err))
			continue
		}
		fmt.Fprintf(os.Stderr, "\nSign in as %s, once, within 10 minutes:\n\n    %s\n\n", user, link)
	}
}
