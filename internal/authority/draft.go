package authority

import (
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/persistent"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A draft is the stored records as a caller's change would leave them. Each
// step sees those before it, and nothing counts until the whole is committed.
type draft struct {
	moment
	caller Caller
	source *zone.Source

	edit  persistent.Edit
	zones []*zoneDraft

	reached  []zone.Name // the hosted zones that steps have read or changed
	standing zone.Tree   // what a provider holds after the change
}

type zoneDraft struct {
	*zone.Zone
	records zone.Tree
	touched []zone.Name // in order
	seen    map[zone.Name]bool

	connect    []*state.Service
	disconnect []string
}

func (m moment) draft(c Caller) (*draft, error) {
	c, err := m.recheck(c)
	if err != nil {
		return nil, err
	}
	actor := c.actor()
	source := &zone.Source{Grant: actor.Grant, User: string(actor.User)}
	return &draft{moment: m, caller: c, source: source, edit: persistent.NewEdit()}, nil
}

func (d *draft) zone(apex zone.Name) *zoneDraft {
	if i := slices.IndexFunc(d.zones, func(z *zoneDraft) bool { return z.Apex == apex }); i >= 0 {
		return d.zones[i]
	}
	return nil
}

// Records implements zone.Stored.
func (d *draft) Records(apex zone.Name) zone.Tree {
	d.reach(apex)
	if z := d.zone(apex); z != nil {
		return z.records
	}
	return d.state.Records(apex)
}

// Serial implements zone.Stored.
func (d *draft) Serial(apex zone.Name) uint32 { return d.state.Serial(apex) }

// at returns a copy of a name's stored records, without those that have expired.
func (d *draft) at(z *zone.Zone, name zone.Name) []zone.Record {
	records := slices.Clone(d.Records(z.Apex).At(name))
	return slices.DeleteFunc(records, func(r zone.Record) bool { return r.Expired(d.now.Unix()) })
}

// own returns the draft's part in z, to be modified.
func (d *draft) own(z *zone.Zone) *zoneDraft {
	d.reach(z.Apex)
	zd := d.zone(z.Apex)
	if zd == nil {
		zd = &zoneDraft{Zone: z, records: d.state.Records(z.Apex), seen: map[zone.Name]bool{}}
		d.zones = append(d.zones, zd)
	}
	return zd
}

// put makes records the stored records of name. It checks nothing.
func (d *draft) put(z *zone.Zone, name zone.Name, records []zone.Record) {
	zd := d.own(z)
	if !zd.seen[name] {
		zd.seen[name], zd.touched = true, append(zd.touched, name)
	}
	zd.records = zd.records.With(d.edit, name, records)
}

// drop removes the records of a name that match and that the caller may touch,
// and returns them.
func (d *draft) drop(z *zone.Zone, name zone.Name, match func(zone.Record) bool) (dropped []zone.Record) {
	var kept []zone.Record
	for _, r := range d.at(z, name) {
		if match(r) && d.may(d.caller, r) {
			dropped = append(dropped, r)
		} else {
			kept = append(kept, r)
		}
	}
	if len(dropped) > 0 {
		d.put(z, name, kept)
	}
	return dropped
}

// change checks the draft as a whole, and returns how it differs from the
// state, or nil if it does not.
func (d *draft) change() (*state.Change, error) {
	change := &state.Change{Actor: d.caller.actor()}
	for _, z := range d.zones {
		if zc := z.change(d.state.Records(z.Apex)); !isEmpty(zc) {
			zc.Claims = d.state.ClaimIDs(z.Apex, zc.Add)
			change.Zones = append(change.Zones, zc)
		}
	}
	if len(change.Zones) == 0 {
		return nil, nil
	}
	if err := d.checkClaims(); err != nil {
		return nil, err
	}
	if d.caller.Grant != nil {
		if err := d.checkQuota(); err != nil {
			return nil, err
		}
	}
	if d.caller.isApp() {
		if err := d.checkServiceNames(); err != nil {
			return nil, err
		}
	}
	return change, nil
}

func (z *zoneDraft) change(stored zone.Tree) state.ZoneChange {
	zc := state.ZoneChange{Apex: z.Apex, Add: slices.Grow(zone.Records(nil), max(0, z.records.Len()-stored.Len()))}
	zc.Connect, zc.Disconnect = z.connect, z.disconnect
	for _, name := range z.touched {
		before, after := stored.At(name), z.records.At(name)
		zc.Remove, zc.Add = appendMissing(zc.Remove, before, after), appendMissing(zc.Add, after, before)
	}
	return zc
}

func isEmpty(zc state.ZoneChange) bool {
	return len(zc.Remove)+len(zc.Add)+len(zc.Connect)+len(zc.Disconnect) == 0
}

// appendMissing appends those of records that others lacks. Who set a record
// makes no difference, so setting it again writes nothing.
func appendMissing(list, records, others []zone.Record) []zone.Record {
	for _, r := range records {
		if !slices.ContainsFunc(others, func(o zone.Record) bool {
			return r.Same(o) && r.TTL == o.TTL && r.Expires == o.Expires && r.Comment() == o.Comment()
		}) {
			list = append(list, r)
		}
	}
	return list
}

// checkQuota holds an app to its number of records. Those in claims below it do not count.
func (d *draft) checkQuota() error {
	g, limit := d.caller.Grant, d.limits.RecordsPerGrant
	if g.Client == "" {
		return nil
	}
	before, after := 0, 0
	for _, z := range d.catalog.Zones() {
		top := g.Name
		if z.Apex.Below(top) && d.owns(d.caller, z, z.Apex) {
			top = z.Apex
		}
		before, after = before+d.state.Records(z.Apex).Count(top), after+d.Records(z.Apex).Count(top)
	}
	if after <= limit {
		return nil
	}
	claimed := d.claimedRecords(g.Name)
	return d.checkGrowth(g.Name, before-claimed, after-claimed)
}

// checkGrowth holds a name to records_per_grant. It can always shrink.
func (m moment) checkGrowth(name zone.Name, before, after int) error {
	if limit := m.limits.RecordsPerGrant; after > limit && after > before {
		return Errorf(Invalid, "%s would hold %d records: the limit records_per_grant is %d", name, after, limit)
	}
	return nil
}
