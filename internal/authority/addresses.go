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
	err = a.revise(ctx, c, func(d *draft) error {
		edit, err := d.addressEdit(name, addrs)
		if err != nil {
			return err
		}
		if _, err := d.apply(edit); err != nil {
			return err
		}
		change, err := d.change()
		changed = change != nil
		return err
	})
	return changed && err == nil, err
}

func (d *draft) addressEdit(name zone.Name, addrs []netip.Addr) (edit Edit, err error) {
	for _, addr := range addrs {
		r := zone.AddressRecord(name, 0, addr)
		z, err := d.permit(d.caller, r)
		if err != nil {
			return Edit{}, err
		}
		if set := zone.SetOf(d.at(z, name), r.Type); set != nil {
			r.TTL = set[0].TTL
		}
		edit.Ops = append(edit.Ops, Op{Action: Set, Record: r})
	}
	return edit, nil
}
