package namedrop

import (
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
)

// oauthCode is an error code of RFC 6749.
type oauthCode string

const (
	accessDenied            oauthCode = "access_denied"
	invalidGrant            oauthCode = "invalid_grant"
	invalidRequest          oauthCode = "invalid_request"
	invalidScope            oauthCode = "invalid_scope"
	temporarilyUnavailable  oauthCode = "temporarily_unavailable"
	unsupportedGrantType    oauthCode = "unsupported_grant_type"
	unsupportedResponseType oauthCode = "unsupported_response_type"
)

type oauthError struct {
	code    oauthCode
	message string
}

func (e *oauthError) Error() string { return e.message }

// Unwrap makes it the caller's fault, and not one of ours to log.
func (e *oauthError) Unwrap() error { return authority.Errorf(authority.Invalid, "%s", e.message) }

// description keeps to the characters that RFC 6749 section 5.2 allows.
func (e *oauthError) description() string {
	return strings.Map(func(r rune) rune {
		if r == '"' {
			return '\''
		} else if r < ' ' || r > '~' || r == '\\' {
			return '?'
		}
		return r
	}, e.message)
}

func (e *oauthError) params() url.Values {
	return url.Values{"error": {string(e.code)}, "error_description": {e.description()}}
}

func writeOAuthError(w http.ResponseWriter, status int, err error) {
	failure, ours := errors.AsType[*oauthError](err)
	switch {
	case ours:
		status = http.StatusBadRequest
		w.Header().Del("Retry-After")
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		status, failure = http.StatusBadRequest, &oauthError{invalidGrant, authority.AsError(err).Message}
	case status == http.StatusTooManyRequests || status >= http.StatusInternalServerError:
		failure = &oauthError{temporarilyUnavailable, authority.AsError(err).Message}
	default:
		failure = &oauthError{invalidRequest, authority.AsError(err).Message}
	}
	web.WriteJSON(w, status, struct {
		Error       oauthCode `json:"error"`
		Description string    `json:"error_description"`
	}{failure.code, failure.description()})
}
