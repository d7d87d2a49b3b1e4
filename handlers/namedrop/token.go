package namedrop

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
)

type permission struct {
	Scope  access.Scope `json:"scope"`
	Domain string       `json:"domain"`
	Host   string       `json:"host"`
}

func permissionsOf(grant *access.Grant) []permission {
	permissions := make([]permission, len(grant.Scopes))
	for i, scope := range grant.Scopes {
		permissions[i] = permission{scope, grant.Domain.String(), grant.Host()}
	}
	return permissions
}

type tokenReply struct {
	oauth.TokenReply
	Permissions []permission `json:"permissions"`
}

func (s *server) token(w http.ResponseWriter, r *http.Request) error {
	form, err := s.readOAuthForm(w, r)
	if err != nil {
		return err
	}
	var tokens authority.Tokens
	switch form.Get("grant_type") {
	case oauth.GrantTypeCode:
		tokens, err = s.swapCode(r.Context(), form)
	case oauth.GrantTypeRefresh:
		tokens, err = s.refresh(r.Context(), form)
	case "":
		err = missing("grant_type")
	default:
		err = oauth.ErrGrantType
	}
	if err != nil {
		return err
	}
	oauth.WriteTokens(w, tokenReply{oauth.NewTokenReply(tokens, access.JoinScopes(tokens.Grant.Scopes)), permissionsOf(tokens.Grant)})
	return nil
}

func (s *server) swapCode(ctx context.Context, form url.Values) (_ authority.Tokens, err error) {
	swap := authority.CodeSwap{Code: form.Get("code"), Verifier: form.Get("code_verifier")}
	if swap.Code == "" {
		return authority.Tokens{}, missing("code")
	}
	if swap.Client, err = appURLParam(form, "client_id"); err != nil {
		return authority.Tokens{}, err
	}
	if swap.Redirect, err = appURLParam(form, "redirect_uri"); err != nil {
		return authority.Tokens{}, err
	}
	return s.service.SwapCode(ctx, swap)
}

func (s *server) refresh(ctx context.Context, form url.Values) (_ authority.Tokens, err error) {
	token, client := form.Get("refresh_token"), ""
	if token == "" {
		return authority.Tokens{}, missing("refresh_token")
	}
	if form.Get("client_id") != "" {
		if client, err = appURLParam(form, "client_id"); err != nil {
			return authority.Tokens{}, err
		}
	}
	return s.service.Refresh(ctx, token, client)
}

// revoke follows RFC 7009, by which a token that is not known is no error.
func (s *server) revoke(w http.ResponseWriter, r *http.Request) error {
	form, err := s.readOAuthForm(w, r)
	if err != nil {
		return err
	}
	if form.Get("token") == "" {
		return missing("token")
	}
	if err := s.service.RevokeToken(r.Context(), form.Get("token")); err != nil {
		return err
	}
	w.WriteHeader(http.StatusOK)
	return nil
}

// readOAuthForm returns the body's parameters, with a client_id from HTTP Basic
// if they have none. Clients have no secret, so the password is ignored.
func (s *server) readOAuthForm(w http.ResponseWriter, r *http.Request) (url.Values, error) {
	body, err := web.ReadBody(w, r, s.service.Limits().RequestBody)
	if err != nil {
		return nil, err
	}
	form, err := url.ParseQuery(strings.TrimPrefix(string(body), "\ufeff"))
	if err != nil {
		return nil, oauth.Refuse(oauth.InvalidRequest, "the body is not application/x-www-form-urlencoded")
	}
	if err := oauth.CheckUnrepeated(form, "grant_type", "client_id", "redirect_uri", "code", "code_verifier", "refresh_token", "token"); err != nil {
		return nil, oauth.Refuse(oauth.InvalidRequest, err.Error())
	}
	for _, values := range form {
		values[0] = strings.TrimSpace(values[0])
	}
	if user, _, ok := r.BasicAuth(); ok && form.Get("client_id") == "" {
		client, err := url.QueryUnescape(user)
		if err != nil {
			return nil, oauth.Refuse(oauth.InvalidRequest, "the client_id in the Authorization header is not form-encoded")
		}
		form.Set("client_id", client)
	}
	return form, nil
}

func appURLParam(form url.Values, name string) (string, error) {
	u, err := oauth.ParseAppURL(name, form.Get(name))
	if err != nil {
		return "", oauth.Refuse(oauth.InvalidRequest, err.Error())
	}
	return u.String(), nil
}

func missing(name string) error {
	return oauth.Refuse(oauth.InvalidRequest, name+" is missing: expected it in a form-encoded body")
}

// tokenData tells a client what its token covers.
func (s *server) tokenData(w http.ResponseWriter, r *http.Request) error {
	caller, err := s.authenticate(r, r.URL.Query().Get("access_token"))
	if err != nil {
		return err
	}
	permissions := permissionsOf(caller.Grant)
	web.WriteJSON(w, http.StatusOK, struct {
		Permissions []permission `json:"permissions"`
		Scopes      []permission `json:"scopes"` // its name in namedrop-go v0.7
	}{permissions, permissions})
	return nil
}
