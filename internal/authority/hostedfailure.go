package authority

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/hosted"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// providerError leaves out the provider's own words, which may hold its URLs
// and credentials.
func providerError(apex zone.Name, cause error, result string) *Error {
	kind, what := ProviderFailed, "failed"
	if errors.Is(cause, hosted.ErrTimeout) {
		kind, what = ProviderTimeout, "did not answer in time"
	}
	return &Error{Kind: kind, Op: -1, Message: fmt.Sprintf("the DNS provider of %s %s: %s", apex, what, result)}
}

// failed journals what is left of a change that failed, and returns the error
// that tells the caller.
func (m moment) failed(ctx context.Context, c Caller, zc state.ZoneChange, out hosted.Outcome, after zone.Tree) error {
	left, standing := m.remains(zc, after)
	m.log.Error("changing records at a DNS provider", zap.Stringer("zone", zc.Apex), zap.Error(out.Err),
		zap.NamedError("undo_error", out.UndoErr), zap.Stringers("lost", left.Remove), zap.Stringers("left", left.Add))
	if !out.Known || out.Pending {
		// A challenge that may be there must still expire.
		for _, r := range zc.Add {
			known := slices.Concat(left.Add, m.state.Records(zc.Apex).At(r.Name))
			if r.Expires != 0 && !slices.ContainsFunc(known, r.SameValue) {
				left.Add = append(left.Add, r)
			}
		}
	}
	m.journal(ctx, c, left)
	if revoked, ok := errors.AsType[*Error](out.Err); ok && out.UndoErr == nil {
		return revoked
	}
	failure := providerError(zc.Apex, out.Err, describeOutcome(out))
	if out.Known {
		failure.Standing = slices.DeleteFunc(standing, func(r zone.Record) bool { return !m.may(c, r) })
	}
	return failure
}

// remains compares the names that zc concerns before and after. standing is not nil.
func (m moment) remains(zc state.ZoneChange, after zone.Tree) (left state.ZoneChange, standing []zone.Record) {
	left, standing = state.ZoneChange{Apex: zc.Apex}, []zone.Record{}
	seen := map[zone.Name]bool{}
	for _, concerned := range slices.Concat(zc.Remove, zc.Add) {
		if seen[concerned.Name] {
			continue
		}
		seen[concerned.Name] = true
		before, now := m.state.Records(zc.Apex).At(concerned.Name), slices.Clone(after.At(concerned.Name))
		for i, r := range now {
			if j := slices.IndexFunc(zc.Add, r.SameValue); j >= 0 && !slices.ContainsFunc(before, r.SameValue) {
				now[i].Source, now[i].Expires = zc.Add[j].Source, zc.Add[j].Expires
			}
		}
		left.Remove, left.Add = appendMissing(left.Remove, before, now), appendMissing(left.Add, now, before)
		standing = append(standing, now...)
	}
	slices.SortFunc(standing, zone.Record.Compare)
	return left, standing
}

func describeOutcome(out hosted.Outcome) string {
	result := "the change was not made"
	switch {
	case !out.Known:
		return "any part of the change may have been made, and the records could not be read back"
	case out.UndoErr != nil:
		result = "part of the change was made, and could not be undone"
	}
	if out.Pending {
		result += ", though a write that got no answer may yet take effect"
	}
	return result
}
