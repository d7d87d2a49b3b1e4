package access

import "time"

// Limits bound what one caller can do.
type Limits struct {
	// RequestBody and ZoneFile are in bytes.
	RequestBody, ZoneFile int64

	RecordsPerCall, ValuesPerSet, RecordsPerGrant, GrantsPerUser int

	// WriteRate applies to each grant and user, SignInFailures to each address.
	WriteRate, SignInFailures Rate

	// TemporaryNameRate applies to each address, TemporaryNames to the IP zone.
	TemporaryNameRate Rate
	TemporaryNames    int

	// ResponseRate applies to each network and kind of DNS answer over UDP.
	ResponseRate Rate
}

// Rate allows Events in each Per, and up to Burst at once. The zero Rate is no limit.
type Rate struct {
	Events int
	Per    time.Duration
	Burst  int
}

// DefaultLimits returns the limits that hold where the config is silent.
func DefaultLimits() Limits {
	return Limits{
		RequestBody:     1 << 20,
		ZoneFile:        256 << 20,
		RecordsPerCall:  1000,
		ValuesPerSet:    100,
		RecordsPerGrant: 10000,
		GrantsPerUser:   1000,
		WriteRate:       Rate{Events: 50, Per: time.Second, Burst: 200},
		SignInFailures:  Rate{Events: 10, Per: time.Minute, Burst: 10},

		TemporaryNameRate: Rate{Events: 10, Per: time.Minute, Burst: 10},
		TemporaryNames:    100_000,

		ResponseRate: Rate{Events: 200, Per: time.Second, Burst: 1000},
	}
}
