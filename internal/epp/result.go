package epp

import (
	"errors"
	"fmt"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
)

// A code is a result code of RFC 5730 section 3.
type code int

const (
	completed              code = 1000
	endingSession          code = 1500
	unknownCommand         code = 2000
	syntaxError            code = 2001
	useError               code = 2002
	parameterMissing       code = 2003
	valueSyntaxError       code = 2005
	unimplementedVersion   code = 2100
	unimplementedCommand   code = 2101
	unimplementedOption    code = 2102
	unimplementedExtension code = 2103
	authenticationError    code = 2200
	authorizationError     code = 2201
	invalidAuthInfo        code = 2202
	objectMissing          code = 2303
	statusProhibits        code = 2304
	policyError            code = 2306
	unimplementedObject    code = 2307
	failed                 code = 2400
	failedClosing          code = 2500
	authenticationClosing  code = 2501
)

var codeTexts = map[code]string{
	completed:              "Command completed successfully",
	endingSession:          "Command completed successfully; ending session",
	unknownCommand:         "Unknown command",
	syntaxError:            "Command syntax error",
	useError:               "Command use error",
	parameterMissing:       "Required parameter missing",
	valueSyntaxError:       "Parameter value syntax error",
	unimplementedVersion:   "Unimplemented protocol version",
	unimplementedCommand:   "Unimplemented command",
	unimplementedOption:    "Unimplemented option",
	unimplementedExtension: "Unimplemented extension",
	authenticationError:    "Authentication error",
	authorizationError:     "Authorization error",
	invalidAuthInfo:        "Invalid authorization information",
	objectMissing:          "Object does not exist",
	statusProhibits:        "Object status prohibits operation",
	policyError:            "Parameter value policy error",
	unimplementedObject:    "Unimplemented object service",
	failed:                 "Command failed",
	failedClosing:          "Command failed; server closing connection",
	authenticationClosing:  "Authentication error; server closing connection",
}

// closes reports whether the connection ends after c: its second digit is 5.
func (c code) closes() bool { return c/100%10 == 5 }

// A failure is a refusal as the client gets it.
type failure struct {
	code   code
	kind   authority.Kind // for the metrics
	reason string
}

func (f *failure) Error() string { return codeTexts[f.code] + ": " + f.reason }

// fail refuses a request before it reaches the authority.
func fail(c code, format string, args ...any) error {
	return &failure{c, authority.Invalid, fmt.Sprintf(format, args...)}
}

// failAs gives a refusal of the authority another code than its kind has.
func failAs(c code, err error) *failure {
	refusal := authority.AsError(err)
	return &failure{c, refusal.Kind, refusal.Message}
}

func asFailure(err error) *failure {
	if f, ok := errors.AsType[*failure](err); ok {
		return f
	}
	switch authority.AsError(err).Kind {
	case authority.Invalid, authority.TooLarge:
		return failAs(policyError, err)
	case authority.Unauthenticated:
		return failAs(authenticationError, err)
	case authority.Forbidden:
		return failAs(authorizationError, err)
	case authority.WrongAuthInfo:
		return failAs(invalidAuthInfo, err)
	case authority.NotFound:
		return failAs(objectMissing, err)
	case authority.Conflict:
		return failAs(statusProhibits, err)
	}
	return failAs(failed, err)
}
