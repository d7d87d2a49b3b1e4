package config

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/caddyserver/caddy/v2"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
)

// Limits bound what callers may do. A field that is absent or 0 has its default.
type Limits struct {
	// The most bytes in a request's body. Default: 1 MiB.
	RequestBody int64 `json:"request_body,omitempty"`

	// The most bytes in an uploaded zone file. Default: 256 MiB.
	ZoneFile int64 `json:"zone_file,omitempty"`

	// The most records in one call. Default: 1000.
	RecordsPerCall int `json:"records_per_call,omitempty"`

	// The most values of one type at one name. Default: 100.
	ValuesPerSet int `json:"values_per_set,omitempty"`

	// The most records under an app's grant, or in a claim. Default: 10000.
	RecordsPerGrant int `json:"records_per_grant,omitempty"`

	// The most grants that one user may give. Default: 1000.
	GrantsPerUser int `json:"grants_per_user,omitempty"`

	// How fast one grant or user may write. Default: 50 a second, in bursts of 200.
	WriteRate *Rate `json:"write_rate,omitempty"`

	// How often sign-ins from one address may fail. Default: 10 a minute.
	SignInFailures *Rate `json:"sign_in_failures,omitempty"`

	// How often one address (for IPv6, one /64) may ask for a temporary name.
	// Default: 10 a minute.
	TemporaryNameRate *Rate `json:"temporary_name_rate,omitempty"`

	// The most temporary names that are live at once. Default: 100000.
	TemporaryNames int `json:"temporary_names,omitempty"`

	// How many DNS replies of one kind go to one network (a /24 or a /56) over
	// UDP. Loopback and askers with a valid cookie are exempt. Default: 200 a
	// second, in bursts of 1000.
	ResponseRate *Rate `json:"response_rate,omitempty"`
}

// A Rate is a number of events in a period.
type Rate struct {
	// How many events each period allows.
	Events int `json:"events,omitempty"`

	// The period, such as `1s` or `1m`.
	Per caddy.Duration `json:"per,omitempty"`

	// How many events may come at once after a pause. Default: `events`.
	Burst int `json:"burst,omitempty"`

	// Lifts the limit. The other fields must then be absent.
	Off bool `json:"off,omitempty"`
}

func (r *resolver) limits(l Limits) access.Limits {
	s := access.DefaultLimits()
	r.ok("limits.request_body", setCount(&s.RequestBody, l.RequestBody))
	r.ok("limits.zone_file", setCount(&s.ZoneFile, l.ZoneFile))
	r.ok("limits.records_per_call", setCount(&s.RecordsPerCall, l.RecordsPerCall))
	r.ok("limits.values_per_set", setCount(&s.ValuesPerSet, l.ValuesPerSet))
	r.ok("limits.records_per_grant", setCount(&s.RecordsPerGrant, l.RecordsPerGrant))
	r.ok("limits.grants_per_user", setCount(&s.GrantsPerUser, l.GrantsPerUser))
	r.ok("limits.write_rate", setRate(&s.WriteRate, l.WriteRate))
	r.ok("limits.sign_in_failures", setRate(&s.SignInFailures, l.SignInFailures))
	r.ok("limits.temporary_name_rate", setRate(&s.TemporaryNameRate, l.TemporaryNameRate))
	r.ok("limits.temporary_names", setCount(&s.TemporaryNames, l.TemporaryNames))
	r.ok("limits.response_rate", setRate(&s.ResponseRate, l.ResponseRate))
	return s
}

func setCount[N int | int64](limit *N, n N) error {
	if n < 0 {
		return fmt.Errorf("%d is negative; give a number above 0, or leave it out for the default of %d", n, *limit)
	}
	*limit = cmp.Or(n, *limit)
	return nil
}

func setRate(limit *access.Rate, rate *Rate) error {
	switch {
	case rate == nil:
	case *rate == Rate{Off: true}:
		*limit = access.Rate{}
	case rate.Off || rate.Events <= 0 || rate.Per <= 0 || rate.Burst < 0:
		return errors.New(`a rate has numbers above 0, as in {"events": 50, "per": "1s", "burst": 200}, or is {"off": true}`)
	default:
		*limit = access.Rate{Events: rate.Events, Per: time.Duration(rate.Per), Burst: cmp.Or(rate.Burst, rate.Events)}
	}
	return nil
}
