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
		r, err := ParseRecord(name, TypeTXT, apexTTL, `"`+text+`"`, z.Apex)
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
