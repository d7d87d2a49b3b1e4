package zone

import (
	"fmt"
	"maps"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/persistent"
)

// Served returns the catalog without the zones that are hosted elsewhere. Their
// names are refused, or get a referral from a served zone around them.
func (c *Catalog) Served() *Catalog {
	served := *c
	served.zones = slices.DeleteFunc(slices.Clone(c.zones), func(z *Zone) bool { return z.Hosted })
	served.byApex = maps.Clone(c.byApex)
	maps.DeleteFunc(served.byApex, func(_ Name, z *Zone) bool { return z.Hosted })
	return &served
}

// fixHostedApex adds an SOA that is never served, so that look-ups can tell
// what a change would do to the zone's answers.
func (z *Zone) fixHostedApex(e persistent.Edit) error {
	soa, err := ParseRecord(z.Apex, TypeSOA, apexTTL, ". . 1 0 0 0 0", z.Apex)
	if err != nil {
		return err
	}
	return z.fix(e, soa)
}

// checkHosted refuses a hosted zone whose names a served one would deny.
func (c *Catalog) checkHosted() error {
	for _, z := range c.zones {
		parent := c.Find(z.Apex.Parent())
		if z.Hosted && parent != nil && !parent.Hosted && !parent.delegates(z.Apex) {
			return fmt.Errorf("zone %s has a provider, but %s does not delegate it: add a line such as \"record %s NS ns1.example.net.\" there, for each of the provider's name servers",
				z.Apex, parent.Apex, z.Apex.Relative(parent.Apex))
		}
	}
	return nil
}

func (z *Zone) delegates(name Name) bool {
	for ; name != z.Apex; name = name.Parent() {
		if SetOf(z.Fixed.At(name), TypeNS) != nil {
			return true
		}
	}
	return false
}
