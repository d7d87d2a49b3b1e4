package authority

import (
	"fmt"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Announce publishes a discovery record: a fixed TXT with text, at label under
// the apex of each zone that this server answers for. A record that the config
// fixes there wins, and so does an earlier announcement.
//
// A handler calls it in its Provision. That needs no lock: fixed records are
// read only together with the state, for which early calls wait until Attach.
func (a *Authority) Announce(label, text string) error {
	if a.store != nil {
		return fmt.Errorf("announcing %s: the app has already started", label)
	}
	if err := a.catalog.Announce(label, text); err != nil {
		return fmt.Errorf("announcing %s: %w", label, err)
	}
	return nil
}

// AnnouncedUnsigned returns the zones without DNSSEC in which Announce has
// published label.
func (a *Authority) AnnouncedUnsigned(label string) (apexes []zone.Name) {
	for _, z := range a.catalog.Zones() {
		if !z.Signed && z.Announces(z.Apex.Child(label)) {
			apexes = append(apexes, z.Apex)
		}
	}
	return apexes
}
