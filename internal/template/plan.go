package template

import (
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Change is what an apply or a revert does.
type Change struct {
	// Remove comes before Add. A record whose TTL changes is in both.
	Remove, Add []zone.Record
	// Conflicts are the records that are in the template's way. The rest of
	// Remove is the template's own, a merged SPF record, or goes with a service in Off.
	Conflicts []zone.Record
	// Off holds the instances that end: those displaced, or those reverted.
	Off []Instance
	// Put holds the instances to store, each in place of any with its Key. After
	// an apply, the last is the template's own.
	Put []Instance
}

// planner is the work of one Plan.
type planner struct {
	draft
	*Rendered
	applied   []Instance
	displaced []zone.Record
}

// Plan works out how to apply r, given the records and the instances of its
// zone. A fixed record in the way gives a *zone.ConflictError. If r's groups
// select nothing, the Change is empty.
//
// It replaces what the instance with r's Key has of the same groups. With
// multiInstance and no InstanceID it adds to that instance instead.
func Plan(existing []zone.Record, applied []Instance, r *Rendered) (Change, error) {
	if len(r.Records)+len(r.SPF) == 0 {
		return Change{}, nil
	}
	p := &planner{draft: draft{existing: existing}, Rendered: r, applied: applied}
	p.displace()
	own, err := p.write()
	if err != nil {
		return Change{}, err
	}
	change := p.settle(own)
	if i := slices.IndexFunc(change.Remove, func(r zone.Record) bool { return r.Fixed }); i >= 0 {
		return Change{}, &zone.ConflictError{
			Record: change.Remove[i],
			Reason: "the template would replace this record, which is fixed in the config",
		}
	}
	return change, nil
}

// displace removes what is in the way. A record that the template sets as well
// is no conflict, and goes only to take the template's TTL.
func (p *planner) displace() {
	claims := p.claims()
	for _, old := range p.existing {
		if !p.displaces(claims, old) {
			continue
		}
		if p.held(old) == nil {
			p.displaced = append(p.displaced, old)
			p.remove(old)
		} else if !old.Fixed {
			p.remove(old)
		}
	}
}

// write adds the template's items, and returns them as an instance.
func (p *planner) write() (Instance, error) {
	own := p.Instance
	own.Records, own.SPF, own.Redirects = nil, nil, slices.Clone(p.Redirects)
	for _, record := range p.Records {
		if slices.ContainsFunc(p.existing, record.SameValue) {
			held := holder(p.applied, record.Record)
			record.Found = held == nil || held.Found
		}
		if len(p.find(record.SameValue)) == 0 {
			p.add(record.Record)
		}
		own.Records = append(own.Records, Record{Record: record.Record, Part: record.Part, Found: record.Found})
	}
	for _, spf := range p.SPF {
		spf, err := p.merge(spf, spfAt(append(slices.Clip(p.applied), own), spf.Name))
		if err != nil {
			return Instance{}, err
		}
		spf.TTL, spf.All = 0, ""
		own.SPF = append(own.SPF, spf)
	}
	return own, nil
}

// settle decides what becomes of the earlier instances.
func (p *planner) settle(own Instance) (change Change) {
	var leaving, staying []Instance
	for _, in := range p.applied {
		rest, broken := p.remainder(in)
		switch {
		case in.Key == p.Key:
			own = p.carry(own, rest)
			leaving = append(leaving, in)
		case broken:
			change.Off = append(change.Off, in)
			leaving = append(leaving, in)
		default:
			if rest.size() != in.size() {
				change.Put = append(change.Put, rest)
			}
			staying = append(staying, rest)
		}
	}
	p.release(leaving, append(staying, own))
	change.Put = append(change.Put, own)
	change.Remove, change.Add = p.removed, p.added
	change.Conflicts = slices.DeleteFunc(slices.Clone(p.displaced), p.expendable)
	return change
}

// remainder returns an instance without its displaced items, and whether one of
// those was essential. A merged SPF record never is.
func (p *planner) remainder(in Instance) (rest Instance, broken bool) {
	in.Records = slices.DeleteFunc(slices.Clone(in.Records), func(r Record) bool {
		lost := slices.ContainsFunc(p.displaced, r.SameValue)
		broken = broken || lost && r.Essential
		return lost
	})
	in.Redirects = slices.DeleteFunc(slices.Clone(in.Redirects), func(r Redirect) bool {
		lost := p.displacesRedirect(r)
		broken = broken || lost && r.Essential
		return lost
	})
	in.SPF = slices.DeleteFunc(slices.Clone(in.SPF), func(spf SPF) bool {
		return slices.ContainsFunc(p.displaced, func(r zone.Record) bool { return r.Name == spf.Name && r.IsSPF() })
	})
	return in, broken
}

func (in *Instance) size() int { return len(in.Records) + len(in.SPF) + len(in.Redirects) }

// carry adds to own the items of its predecessor that this apply does not replace.
func (p *planner) carry(own, old Instance) Instance {
	stays := func(group string) bool { return p.MultiInstance && p.InstanceID == "" || !p.selects(group) }
	for _, r := range old.Records {
		if stays(r.Group) && !slices.ContainsFunc(own.Records, func(o Record) bool { return o.Group == r.Group && o.SameValue(r.Record) }) {
			own.Records = append(own.Records, r)
		}
	}
	for _, s := range old.SPF {
		if stays(s.Group) && !slices.ContainsFunc(own.SPF, func(o SPF) bool {
			return o.Group == s.Group && o.Name == s.Name && slices.Equal(o.Terms, s.Terms)
		}) {
			own.SPF = append(own.SPF, s)
		}
	}
	for _, r := range old.Redirects {
		if stays(r.Group) && !slices.Contains(own.Redirects, r) {
			own.Redirects = append(own.Redirects, r)
		}
	}
	return own
}

// expendable reports whether a displaced record is the template's own, or one
// that other services need only when they are applied.
func (p *planner) expendable(record zone.Record) bool {
	held := false
	for _, in := range p.applied {
		for _, r := range in.Records {
			if !r.SameValue(record) {
				continue
			}
			if in.Key != p.Key && (r.Essential || r.Found) {
				return false
			}
			held = true
		}
	}
	return held
}

// PlanRevert works out how to remove the instances whose keys match. Off is empty
// if there is none. Records that a template displaced do not come back.
func PlanRevert(existing []zone.Record, applied []Instance, match func(Key) bool) Change {
	var leaving, staying []Instance
	for _, in := range applied {
		if match(in.Key) {
			leaving = append(leaving, in)
		} else {
			staying = append(staying, in)
		}
	}
	d := draft{existing: existing}
	d.release(leaving, staying)
	return Change{Remove: d.removed, Add: d.added, Off: leaving}
}

// Includes reports whether other is k or, if k has no InstanceID, any instance
// of its template at its name.
func (k Key) Includes(other Key) bool {
	if k.InstanceID == "" {
		other.InstanceID = ""
	}
	return k == other
}
