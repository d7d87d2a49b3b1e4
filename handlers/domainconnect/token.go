package domainconnect

import (
	"cmp"
	"context"
	"net/http"
	"net/url"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
)

func (s *server) token(w http.ResponseWriter, r *http.Request) error {
	params, err := s.readCallParams(w, r)
	if err != nil {
		return err
	}
	client, err := s.authenticateClient(w, r, params)
	if err != nil {
		return err
	}
	tokens, err := s.issueTokens(r.Context(), client, params)
	if err != nil {
		return err
	}
	oauth.WriteTokens(w, oauth.NewTokenReply(tokens, ""))
	return nil
}

func (s *server) issueTokens(ctx context.Context, client string, params url.Values) (authority.Tokens, error) {
	code := params.Get("code")
	switch params.Get("grant_type") {
	case oauth.GrantTypeCode:
		if code == "" {
			return authority.Tokens{}, missingParam("code")
		}
		return s.service.SwapTemplateCode(ctx, authority.CodeSwap{Code: code, Client: client, Redirect: params.Get("redirect_uri")})
	case oauth.GrantTypeRefresh:
		token := cmp.Or(params.Get("refresh_token"), code) // draft 03 calls it code
		if token == "" {
			return authority.Tokens{}, missingParam("refresh_token")
		}
		return s.service.RefreshTemplateToken(ctx, token, client)
	case "":
		return authority.Tokens{}, missingParam("grant_type")
	}
	return authority.Tokens{}, oauth.ErrGrantType
}

func missingParam(name string) error {
	return authority.Errorf(authority.Invalid, "%s is missing: expected it in the query or the body", name)
}
