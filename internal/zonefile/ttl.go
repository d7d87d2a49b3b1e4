package zonefile

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

var unitSeconds = map[string]uint64{"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}

// parseTTL reads seconds, or BIND's numbers with units.
func parseTTL(text string) (uint32, error) {
	var total uint64
	for rest := text; rest != ""; {
		end := 0
		for end < len(rest) && isDigit(rest[end]) {
			end++
		}
		unit := rest[end:min(end+1, len(rest))]
		seconds, known := unitSeconds[strings.ToLower(unit)]
		n, err := strconv.ParseUint(rest[:end], 10, 32)
		if total += n * seconds; err != nil || !known || total > uint64(zone.MaxTTL) {
			return 0, fmt.Errorf("%q is not a TTL; write seconds from 0 to %d, or a time such as 1h30m (units s, m, h, d, w)", text, zone.MaxTTL)
		}
		rest = rest[end+len(unit):]
	}
	return uint32(total), nil
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
