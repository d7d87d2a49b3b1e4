package caddyfile

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/dustin/go-humanize"

	"github.com/caddynamedrop/caddy-namedrop/internal/config"
)

const rateUsage = "<count>/<period> [burst <count>] | off"

// limitsOption parses the limits.
//
//	limits {
//		request_body <size>
//		zone_file <size>
//		records_per_call <count>
//		values_per_set <count>
//		records_per_grant <count>
//		grants_per_user <count>
//		write_rate <count>/<period> [burst <count>] | off
//		sign_in_failures <count>/<period> [burst <count>] | off
//		temporary_name_rate <count>/<period> [burst <count>] | off
//		temporary_names <count>
//		response_rate <count>/<period> [burst <count>] | off
//	}
func (p *parser) limitsOption(l *config.Limits) option {
	return option{name: "limits", usage: "{ ... }", hasBlock: true, parse: func([]string) error {
		p.mark("limits")
		return p.block("limits", []option{
			sizeOption("request_body", &l.RequestBody),
			sizeOption("zone_file", &l.ZoneFile),
			countOption("records_per_call", &l.RecordsPerCall),
			countOption("values_per_set", &l.ValuesPerSet),
			countOption("records_per_grant", &l.RecordsPerGrant),
			countOption("grants_per_user", &l.GrantsPerUser),
			rateOption("write_rate", &l.WriteRate),
			rateOption("sign_in_failures", &l.SignInFailures),
			rateOption("temporary_name_rate", &l.TemporaryNameRate),
			countOption("temporary_names", &l.TemporaryNames),
			rateOption("response_rate", &l.ResponseRate),
		})
	}}
}

func sizeOption(name string, field *int64) option {
	return option{name: name, usage: "<size>", minArgs: 1, maxArgs: 1, parse: func(args []string) error {
		// ParseBytes drops commas, and would read 1,5MB as 15MB.
		size, err := humanize.ParseBytes(args[0])
		if err != nil || size == 0 || size > math.MaxInt64 || strings.Contains(args[0], ",") {
			return fmt.Errorf("%q is not a size above 0, such as 65536, 512KiB or 1.5MB", args[0])
		}
		*field = int64(size)
		return nil
	}}
}

func countOption(name string, field *int) option {
	return option{name: name, usage: "<count>", minArgs: 1, maxArgs: 1, parse: func(args []string) (err error) {
		*field, err = parseCount(args[0])
		return err
	}}
}

func rateOption(name string, field **config.Rate) option {
	return option{name: name, usage: rateUsage, minArgs: 1, maxArgs: 3, parse: func(args []string) (err error) {
		*field, err = parseRate(args)
		return err
	}}
}

func parseCount(text string) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n <= 0 {
		return 0, fmt.Errorf("%q is not a whole number above 0, such as 1000", text)
	}
	return n, nil
}

func parseRate(args []string) (*config.Rate, error) {
	if len(args) == 1 && args[0] == "off" {
		return &config.Rate{Off: true}, nil
	}
	count, period, _ := strings.Cut(args[0], "/")
	if len(period) == 1 {
		period = "1" + period
	}
	per, err := caddy.ParseDuration(period)
	hasBurst := len(args) == 3 && args[1] == "burst"
	if err != nil || per <= 0 || len(args) > 1 && !hasBurst {
		return nil, fmt.Errorf("%q is not a rate; write %s, such as 10/m or 50/s burst 200", strings.Join(args, " "), rateUsage)
	}
	rate := &config.Rate{Per: caddy.Duration(per)}
	if rate.Events, err = parseCount(count); err == nil && hasBurst {
		rate.Burst, err = parseCount(args[2])
	}
	return rate, err
}
