package authority

import (
	"context"
	"net/netip"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// SetAddresses makes addrs the addresses of name, in the families that they are
// of, and reports whether that changed anything. A set keeps its TTL, so to
// repeat the call writes nothing.
func (a *Authority) SetAddresses(ctx context.Context, c Caller, name zone.Name, addrs []netip.Addr) (changed bool, err error) {
	if err := a.CheckCallSize(len(addrs)); err != nil {
		return false, err
	}
	var edit Edit
	for _, addr := range addrs {
		edit.Ops = append(edit.Ops, Op{Action: Set, Record: zone.AddressRecord(name, 0, addr)})
	}
	err = a.revise(ctx, c, func(d *draft) error {
		if _, err := d.apply(edit); err != nil {
			return err
		}
		change, err := d.change()
		changed = change != nil
		return err
	})
	return changed && err == nil, err
}
