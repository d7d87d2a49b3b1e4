package authority

import (
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// maxServiceChain bounds the aliases followed from a service name.
const maxServiceChain = 16

// checkServiceNames refuses a draft that changes the addresses or the ACME
// challenge of a service name from afar: through the target of its alias, or by
// cutting it off from a wildcard.
func (d *draft) checkServiceNames() error {
	before, after := d.view(d.state, d.now), d.view(d, d.now)
	for _, name := range d.catalog.ServiceNames() {
		challenge := name.Child(zone.ChallengeLabel)
		for _, q := range []zone.Record{{Name: name, Type: zone.TypeA}, {Name: name, Type: zone.TypeAAAA}, {Name: challenge, Type: zone.TypeTXT}} {
			if !slices.Equal(trace(before, q.Name, q.Type), trace(after, q.Name, q.Type)) {
				return Errorf(Forbidden, "the change would alter the answer for %s, one of the server's own names", q.Name)
			}
		}
	}
	return nil
}

// trace returns the data that a resolver meets in our zones on its way to an answer.
func trace(v zone.View, name zone.Name, t zone.Type) (met []string) {
	v.RawAliases = true
	var result zone.Result
	for i := 0; i < maxServiceChain && name != ""; i++ {
		v.Lookup(&result, name, t)
		next := zone.Name("")
		for _, set := range slices.Concat(result.Answer, result.Authority) {
			for _, r := range set.Records {
				if r.Type != zone.TypeSOA {
					met = append(met, strings.Clone(r.Data))
				}
				if r.Type == zone.TypeCNAME || r.Type == zone.TypeALIAS {
					next = r.Target()
				}
			}
		}
		name = next
	}
	slices.Sort(met)
	return met
}
