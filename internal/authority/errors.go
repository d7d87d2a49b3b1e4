package authority

import (
	"errors"
	"fmt"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/storage"
)

// Kind sorts refusals, so that each protocol can give its own code.
type Kind int

// The kinds of Error.
const (
	Internal Kind = iota
	Invalid
	Unauthenticated
	Forbidden
	NotFound
	Conflict
	TooLarge
	RateLimited
	Unavailable
	// ProviderFailed and ProviderTimeout are failures of a hosted zone's DNS provider.
	ProviderFailed
	ProviderTimeout
	// WrongAuthInfo is a token that is not the name's, from a caller who is known.
	WrongAuthInfo
)

// Error is a refusal. Its message is fit to show to the caller.
type Error struct {
	Kind    Kind
	Message string
	// Op is the index of the operation that was refused, or -1.
	Op int
	// Conflicts are the records in the way, as far as the caller may read them.
	Conflicts []zone.Record
	// Standing is what the caller may read at the names concerned, after a
	// provider has failed in a write. It is nil if that is not known.
	Standing []zone.Record
	// RetryAfter is set where waiting helps.
	RetryAfter time.Duration
}

func (e *Error) Error() string { return e.Message }

// Errorf returns an *Error that concerns no one operation.
func Errorf(kind Kind, format string, args ...any) error {
	return &Error{Kind: kind, Message: fmt.Sprintf(format, args...), Op: -1}
}

// AsError returns what a caller may be told about err. The storage's own
// errors name its paths and hosts, so they go only to the log.
func AsError(err error) *Error {
	if refusal, ok := errors.AsType[*Error](err); ok {
		return refusal
	}
	if errors.Is(err, storage.ErrUnavailable) {
		return &Error{Kind: Unavailable, Message: "the server's storage is unavailable; try again", Op: -1, RetryAfter: 5 * time.Second}
	}
	return &Error{Kind: Internal, Message: "the server failed; its log has the cause", Op: -1}
}

// blame notes which operation a refusal concerns.
func blame(op int, err error) error {
	if refusal, ok := errors.AsType[*Error](err); ok {
		refusal.Op = op
	}
	return err
}
