package oauth

import (
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
)

// Code is an error code of RFC 6749.
type Code string

// The codes in use.
const (
	AccessDenied            Code = "access_denied"
	InvalidClient           Code = "invalid_client"
	InvalidGrant            Code = "invalid_grant"
	InvalidRequest          Code = "invalid_request"
	InvalidScope            Code = "invalid_scope"
	TemporarilyUnavailable  Code = "temporarily_unavailable"
	UnsupportedGrantType    Code = "unsupported_grant_type"
	UnsupportedResponseType Code = "unsupported_response_type"
)

// Error is a refusal with the code that the client is told.
type Error struct {
	code    Code
	message string
}

// Refuse returns an Error.
func Refuse(code Code, message string) *Error { return &Error{code, message} }

func (e *Error) Error() string { return e.message }

// Unwrap makes it the caller's fault, and not one of ours to log.
func (e *Error) Unwrap() error { return authority.Errorf(authority.Invalid, "%s", e.message) }

// description keeps to the characters that RFC 6749 section 5.2 allows.
func (e *Error) description() string {
	return strings.Map(func(r rune) rune {
		if r == '"' {
			return '\''
		} else if r < ' ' || r > '~' || r == '\\' {
			return '?'
		}
		return r
	}, e.message)
}

// Params returns the error as a result for [Answer].
func (e *Error) Params() url.Values {
	return url.Values{"error": {string(e.code)}, "error_description": {e.description()}}
}

// WriteError answers a call as RFC 6749 section 5.2 has it: with 401 only where
// a challenge is set.
func WriteError(w http.ResponseWriter, status int, err error) {
	failure, ours := errors.AsType[*Error](err)
	switch {
	case ours && w.Header().Get("WWW-Authenticate") != "":
		status = http.StatusUnauthorized
	case ours:
		status = http.StatusBadRequest
		w.Header().Del("Retry-After")
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		status, failure = http.StatusBadRequest, &Error{InvalidGrant, authority.AsError(err).Message}
	case status == http.StatusTooManyRequests || status >= http.StatusInternalServerError:
		failure = &Error{TemporarilyUnavailable, authority.AsError(err).Message}
	default:
		failure = &Error{InvalidRequest, authority.AsError(err).Message}
	}
	web.WriteJSON(w, status, struct {
		Error       Code   `json:"error"`
		Description string `json:"error_description"`
	}{failure.code, failure.description()})
}
