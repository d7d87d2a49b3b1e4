package namedrop

import (
	"net/http"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
)

// serverMetadata is the document of RFC 8414.
type serverMetadata struct {
	Issuer                string         `json:"issuer"`
	AuthorizationEndpoint string         `json:"authorization_endpoint"`
	TokenEndpoint         string         `json:"token_endpoint"`
	RevocationEndpoint    string         `json:"revocation_endpoint"`
	Scopes                []access.Scope `json:"scopes_supported"`
	ResponseTypes         []string       `json:"response_types_supported"`
	ResponseModes         []string       `json:"response_modes_supported"`
	GrantTypes            []string       `json:"grant_types_supported"`
	TokenAuthMethods      []string       `json:"token_endpoint_auth_methods_supported"`
	RevocationAuthMethods []string       `json:"revocation_endpoint_auth_methods_supported"`
	ChallengeMethods      []string       `json:"code_challenge_methods_supported"`
	IssuerInResponse      bool           `json:"authorization_response_iss_parameter_supported"`
}

func (s *server) metadata(w http.ResponseWriter, _ *http.Request) error {
	web.WriteJSON(w, http.StatusOK, serverMetadata{
		Issuer:                s.issuer,
		AuthorizationEndpoint: s.issuer + authorizePath,
		TokenEndpoint:         s.issuer + tokenPath,
		RevocationEndpoint:    s.issuer + revokePath,
		Scopes:                access.AppScopes(),
		ResponseTypes:         []string{"code"},
		ResponseModes:         []string{"query"},
		GrantTypes:            []string{oauth.GrantTypeCode, oauth.GrantTypeRefresh},
		TokenAuthMethods:      []string{"none"},
		RevocationAuthMethods: []string{"none"},
		ChallengeMethods:      []string{"S256"},
		IssuerInResponse:      true,
	})
	return nil
}
