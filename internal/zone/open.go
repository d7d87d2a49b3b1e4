package zone

import (
	"slices"
	"strings"

	"golang.org/x/net/idna"
)

// DefaultQuota is how many names of an open zone one user may claim.
const DefaultQuota = 5

// OpenPolicy says which names of a zone users may claim.
type OpenPolicy struct {
	// Quota is the most names that one user may hold in the zone.
	Quota int
	// Reserved lists labels besides those that are reserved everywhere.
	Reserved []string
}

// reservedLabels are those that people or programs take to speak for the whole
// domain. Each is also reserved with a number after it.
var reservedLabels = strings.Fields(`
	abuse account accounts admin administrator api auth autoconfig autodiscover dns domainconnect email ftp
	hostmaster imap isatap localhost login mail mta-sts mx namedrop ns openpgpkey pop postmaster root
	security smtp sso support webmail webmaster wpad www`)

// Reserves reports whether label is kept from users.
func (p *OpenPolicy) Reserves(label string) bool {
	return slices.Contains(p.Reserved, label) || slices.Contains(reservedLabels, strings.TrimRight(label, "0123456789"))
}

// IsHostLabel reports whether a lower-case label may be part of a host's name:
// letters, digits and inner hyphens, and if it is international, valid as such.
func IsHostLabel(label string) bool {
	ascii, err := idna.Registration.ToASCII(label)
	return err == nil && ascii == label && !strings.Contains(label, ".")
}
