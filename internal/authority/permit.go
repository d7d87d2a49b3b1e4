package authority

import (
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// zoneFor returns the zone that holds r, or nil. The DS set of a nested zone
// belongs to the zone around it.
func (m moment) zoneFor(r zone.Record) *zone.Zone {
	z := m.catalog.Find(r.Name)
	if z != nil && r.Type == zone.TypeDS && r.Name == z.Apex {
		if parent := m.catalog.Find(r.Name.Parent()); parent != nil {
			return parent
		}
	}
	return z
}

// permit returns the zone in which c may create r, and so may also read, replace
// and delete it. A record without data stands for some value of its set.
func (m moment) permit(c Caller, r zone.Record) (*zone.Zone, error) {
	z := m.zoneFor(r)
	if reason := m.objection(c, z, r); reason != "" {
		return nil, Errorf(Forbidden, "%s: %s", r.Describe(), reason)
	}
	return z, nil
}

func (m moment) may(c Caller, r zone.Record) bool { return m.objection(c, m.zoneFor(r), r) == "" }

// objection returns why c may not touch r in z, or "".
func (m moment) objection(c Caller, z *zone.Zone, r zone.Record) string {
	g := c.Grant
	switch {
	case g != nil && !r.Name.Within(g.Name):
		return "the grant covers only " + g.Name.String() + " and the names below it"
	case g != nil && c.service == "" && !g.Covers(r):
		return "this record is outside the grant's scopes (" + access.JoinScopes(g.Scopes) + ")"
	case z == nil:
		return "the name is in none of this server's zones"
	case z.IP != nil && (!c.solver || !c.solves(r)):
		return "the IP zone holds only temporary names and the server's own challenges"
	case !m.owns(c, z, r.Name):
		return "the name belongs to another owner"
	case z.Hosted && (r.Type == zone.TypeSOA || r.Type == zone.TypeNS && r.Name == z.Apex || r.Type.IsSigning()):
		return "a zone's SOA, NS and DNSSEC records are left to its DNS provider"
	case r.Type == zone.TypeSOA || r.Type == zone.TypeNS && r.Name == z.Apex:
		return "a zone's SOA and NS records come from the server's config"
	case r.Type.IsSigning():
		return "the server makes a zone's DNSSEC records itself"
	case zone.SetOf(z.Fixed.At(r.Name), r.Type) != nil:
		return "this record set is fixed in the server's config"
	case c.isApp() && r.Type == zone.TypeDS:
		return "no grant can change DNSSEC records, nor can a template"
	case c.isApp() && m.steersService(r):
		return "this is one of the server's own names"
	}
	return ""
}

// steersService reports whether r bears on where a service name leads, or on
// who gets its certificate.
func (m moment) steersService(r zone.Record) bool {
	return m.catalog.IsService(r.Name) &&
		(r.Name.Label() == zone.ChallengeLabel || r.Type.IsHost() || slices.Contains(steeringTypes, r.Type))
}

// checkCover refuses a delegation or a DNAME over names that are not the caller's to take away.
func (m moment) checkCover(z *zone.Zone, r zone.Record) error {
	if r.Type != zone.TypeNS && r.Type != zone.TypeDNAME {
		return nil
	}
	if hidden := m.protectedUnder(z, r); hidden != "" {
		return Errorf(Forbidden, "%s: it would hide %s", r.Describe(), hidden)
	}
	return nil
}

// protectedUnder describes something that an NS or DNAME record must not hide, or returns "".
func (m moment) protectedUnder(z *zone.Zone, r zone.Record) string {
	fixed := z.Fixed.Count(r.Name)
	if r.Type == zone.TypeDNAME { // it leaves its own name alone
		fixed -= len(z.Fixed.At(r.Name))
	}
	if fixed > 0 {
		return "records that are fixed in the server's config"
	}
	for _, name := range m.catalog.ServiceNames() {
		if name.Within(r.Name) {
			return name.String() + ", one of the server's own names"
		}
	}
	for _, nested := range m.catalog.Zones() {
		if nested.Apex.Below(r.Name) {
			return "the zone " + nested.Apex.String()
		}
	}
	if r.Name == z.Apex && m.claims(func(claim *access.Claim) bool { return claim.Zone() == z.Apex }) != nil {
		return "names that users have claimed"
	}
	return ""
}
