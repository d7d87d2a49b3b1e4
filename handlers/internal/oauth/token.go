package oauth

import (
	"net/http"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
)

// The values of grant_type.
const (
	GrantTypeCode    = "authorization_code"
	GrantTypeRefresh = "refresh_token"
)

// ErrGrantType refuses any other grant_type.
var ErrGrantType = Refuse(UnsupportedGrantType, "grant_type must be "+GrantTypeCode+" or "+GrantTypeRefresh)

// TokenReply is the reply of RFC 6749 section 5.1.
type TokenReply struct {
	AccessToken  string `json:"access_token"`
	RefreshToken string `json:"refresh_token"`
	TokenType    string `json:"token_type"`
	ExpiresIn    int    `json:"expires_in"`
	Scope        string `json:"scope,omitempty"`
}

// NewTokenReply returns the reply that hands out tokens. scope may be empty if
// it is what the client asked for.
func NewTokenReply(tokens authority.Tokens, scope string) TokenReply {
	return TokenReply{
		AccessToken: tokens.Access, RefreshToken: tokens.Refresh,
		TokenType: "bearer", ExpiresIn: int(tokens.Lifetime.Seconds()), Scope: scope,
	}
}

// WriteTokens answers with a TokenReply, or a struct that embeds one.
func WriteTokens[T any](w http.ResponseWriter, reply T) {
	w.Header().Set("Pragma", "no-cache")
	web.WriteJSON(w, http.StatusOK, reply)
}

// Bearer returns the token in the Authorization header, if there is one.
func Bearer(r *http.Request) string {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

// AskForBearer sets the challenge that a 401 must carry.
func AskForBearer(w http.ResponseWriter, status int) {
	if status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", `Bearer realm="namedrop"`)
	}
}
