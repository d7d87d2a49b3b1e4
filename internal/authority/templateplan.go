package authority

import (
	"bytes"
	"encoding/json"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/template"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// surroundings are the part of a zone that a template's plan depends on, so
// that it costs the same in a zone of any size.
type surroundings struct {
	records  []zone.Record
	services []*state.Service // as they stand
}

func (s surroundings) instances() (instances []template.Instance) {
	for _, service := range s.services {
		instances = append(instances, service.Instance)
	}
	return instances
}

// namesInTheWay returns the names that r writes, the delegations above them, and
// the names that its own delegations would hide.
func (d *draft) namesInTheWay(z *zone.Zone, r *template.Rendered) []zone.Name {
	names, stored := (&state.Service{Instance: r.Instance}).Names(), d.Records(z.Apex)
	for _, name := range names {
		for above := name.Parent(); above.Below(z.Apex); above = above.Parent() {
			if zone.SetOf(d.view(d.state, d.now).At(z, above), zone.TypeNS) != nil {
				names = append(names, above)
			}
		}
	}
	for _, record := range r.Records {
		if record.Type == zone.TypeNS {
			for records := range stored.Within(record.Name) {
				names = append(names, records[0].Name)
			}
		}
	}
	return names
}

// surroundings gathers the services at names, which a plan may end, then those
// that may share a record with one of these, and the records of them all.
func (d *draft) surroundings(z *zone.Zone, names []zone.Name) (near surroundings) {
	d.reach(z.Apex)
	seen := map[string]bool{}
	for range 2 {
		for _, name := range sortedNames(names) {
			for _, stored := range d.state.ServicesAt(z.Apex, name) {
				if seen[stored.ID] {
					continue
				}
				seen[stored.ID] = true
				if service := d.asItStands(z, stored); service != nil {
					near.services, names = append(near.services, service), append(names, service.Names()...)
				}
			}
		}
	}
	for _, name := range sortedNames(names) {
		near.records = append(near.records, d.plannable(z, name)...)
	}
	return near
}

func sortedNames(names []zone.Name) []zone.Name {
	return slices.Compact(slices.SortedFunc(slices.Values(names), zone.Name.Compare))
}

// plannable returns a name's records, without the zone's own SOA and NS, which
// are no delegation.
func (d *draft) plannable(z *zone.Zone, name zone.Name) []zone.Record {
	records := d.at(z, name)
	if !z.Hosted {
		records = slices.Clone(d.view(d, d.now).At(z, name))
	}
	return slices.DeleteFunc(records, func(r zone.Record) bool {
		return r.Type.IsSigning() || name == z.Apex && (r.Type == zone.TypeSOA || r.Type == zone.TypeNS)
	})
}

// asItStands returns what is left of a service in z, or nil.
func (m moment) asItStands(z *zone.Zone, service *state.Service) *state.Service {
	stored := m.state.Records(z.Apex)
	return service.Standing(func(name zone.Name) []zone.Record { return slices.Concat(z.Fixed.At(name), stored.At(name)) })
}

// follow carries out a plan, which applies the template with this key, if any.
func (d *draft) follow(z *zone.Zone, plan template.Change, applied template.Key) error {
	if _, err := d.apply(Edit{Ops: appendOps(appendOps(nil, Delete, plan.Remove), Add, plan.Add)}); err != nil {
		return err
	}
	zd := d.own(z)
	for _, instance := range plan.Off {
		zd.disconnect = append(zd.disconnect, d.state.ServiceFor(z.Apex, instance.Key).ID)
	}
	for _, instance := range plan.Put {
		d.putService(zd, instance, instance.Key == applied)
	}
	return nil
}

// revert carries out a plan as far as the records are still the caller's, so
// that a service can always be disconnected.
func (d *draft) revert(z *zone.Zone, plan template.Change) error {
	foreign := func(r zone.Record) bool { return !d.may(d.caller, r) }
	plan.Remove, plan.Add = slices.DeleteFunc(plan.Remove, foreign), slices.DeleteFunc(plan.Add, foreign)
	return d.follow(z, plan, template.Key{})
}

// putService stores an instance, unless it is stored just so.
func (d *draft) putService(z *zoneDraft, instance template.Instance, applied bool) {
	next := state.Service{ID: access.NewID(), Claim: d.state.ClaimID(z.Apex, instance.Name)}
	old := d.state.ServiceFor(z.Apex, instance.Key)
	switch {
	case old == nil || slices.Contains(z.disconnect, old.ID):
	case d.asItStands(z.Zone, old) == nil:
		z.disconnect = append(z.disconnect, old.ID)
	case sameInstance(old.Instance, instance) && (!applied || old.Grant == d.source.Grant):
		return
	default:
		next = *old
	}
	next.Version, next.Instance = next.Version+1, instance
	if applied {
		next.Grant, next.Applied = d.source.Grant, d.now
	}
	z.connect = append(z.connect, &next)
}

// sameInstance compares the stored forms, as an instance in memory has more.
func sameInstance(a, b template.Instance) bool {
	first, errFirst := json.Marshal(a)
	second, errSecond := json.Marshal(b)
	return errFirst == nil && errSecond == nil && bytes.Equal(first, second)
}
