package zone

import (
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/persistent"
)

// Announce fixes a TXT record at label under the apex of each served zone but
// the IP zone, unless the config has settled that name. So of two announcements
// at one label, the first counts. Nothing else may read the records meanwhile.
func (c *Catalog) Announce(label, text string) error {
	e := persistent.NewEdit()
	for _, z := range c.zones {
		name := z.Apex.Child(label)
		if z.Hosted || z.IP != nil || len(name) > maxNameLength || c.Find(name) != z || z.settles(name) {
			continue
		}
		r, err := NewRecord(name, TypeTXT, apexTTL, text)
		if err != nil {
			return err
		}
		if err := z.fix(e, r); err != nil {
			return err
		}
		z.announced = append(z.announced, name)
	}
	return nil
}

// settles reports whether fixed records decide the TXT answer for a name just under the apex.
func (z *Zone) settles(name Name) bool {
	return Hides(z.Fixed.At(name), TypeTXT) || z.delegates(name) || SetOf(z.Fixed.At(z.Apex), TypeDNAME) != nil
}

// Announces reports whether name holds a record from Announce.
func (z *Zone) Announces(name Name) bool { return slices.Contains(z.announced, name) }

// Claims knows which names of open zones users hold.
type Claims interface {
	IsClaimed(name Name) bool
}

// announcedFor returns the place whose discovery record answers for a missing
// name just under a claimed one, or the zero place.
func (q *query) announcedFor(name Name) place {
	if q.zone.Open == nil {
		return place{}
	}
	for _, announced := range q.zone.announced {
		if label := announced.Label(); name.Label() == label && q.announcesUnder(name.Parent()) {
			return place{fixed: q.apex.fixed.child(label)}
		}
	}
	return place{}
}

// announcesUnder reports whether name is a claimed one with discovery records.
// It then exists, even without records of its own (RFC 8020).
func (q *query) announcesUnder(name Name) bool {
	z := q.zone
	return z.Open != nil && len(z.announced) > 0 && q.Claims != nil && name.Parent() == z.Apex && q.Claims.IsClaimed(name)
}
