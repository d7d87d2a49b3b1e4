package state

import (
	"errors"
	"fmt"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A checksum does not vouch for what wrote a value. These checks turn what
// would crash a replay into an error that can name its key.

var errNull = errors.New("a list holds null")

func (c *Change) check() error {
	if c == nil || slices.Contains(c.Grants, nil) || slices.Contains(c.Secrets, nil) || slices.Contains(c.Keys, nil) {
		return errNull
	}
	for _, zc := range c.Zones {
		if slices.Contains(zc.Connect, nil) {
			return errNull
		}
		if err := checkZone(zc.Apex, zc.Add, zc.Flatten); err != nil {
			return err
		}
	}
	return nil
}

func (p *part) check() error {
	if slices.Contains(p.Zones, nil) || slices.Contains(p.Grants, nil) || slices.Contains(p.Secrets, nil) ||
		slices.Contains(p.Keys, nil) || slices.Contains(p.Claims, nil) || slices.Contains(p.AuthInfos, nil) {
		return errNull
	}
	for _, zp := range p.Zones {
		if slices.Contains(zp.History, nil) || slices.Contains(zp.Services, nil) {
			return errNull
		}
		if err := checkZone(zp.Apex, zp.Records, zp.Flattened); err != nil {
			return err
		}
	}
	return nil
}

func checkZone(apex zone.Name, records zone.Records, flattened []Flattening) error {
	outside := func(name zone.Name) bool { return apex == "" || !name.Within(apex) }
	for i := range records {
		if outside(records[i].Name) {
			return fmt.Errorf("%s is outside its zone %q", records[i].Name, apex)
		}
	}
	for _, f := range flattened {
		if outside(f.Name) || slices.ContainsFunc(f.Addresses, func(r zone.Record) bool { return r.Name != f.Name }) {
			return fmt.Errorf("the addresses of %s are misplaced in the zone %q", f.Name, apex)
		}
	}
	return nil
}
