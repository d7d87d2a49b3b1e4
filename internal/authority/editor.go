package authority

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// ChallengeLifetime is how long the value of an ACME client's challenge stays,
// should the client die before it cleans up.
const ChallengeLifetime = time.Hour

type setKey struct {
	name zone.Name
	typ  zone.Type
}

// A setEdit is what an Edit has done to one record set so far.
type setEdit struct {
	replaced bool
	ttl      uint32 // the lowest given, or 0
	added    []zone.Record
}

// An editor applies one Edit to a draft.
type editor struct {
	*draft
	deleteConflicting bool
	sets              map[setKey]*setEdit
}

// apply returns the records that the edit created, set or deleted.
func (d *draft) apply(edit Edit) ([]zone.Record, error) {
	e := editor{d, edit.DeleteConflicting, map[setKey]*setEdit{}}
	var done []zone.Record
	var added []int // indexes in done
	for i, op := range edit.Ops {
		records, err := e.step(op)
		if err != nil {
			return nil, blame(i, err)
		}
		if op.Action != Delete && op.Action != DeleteSet && len(records) > 0 {
			added = append(added, len(done))
		}
		done = append(done, records...)
	}
	d.dropStaleDS(edit.Ops)
	// A later step may have lowered the set's TTL.
	for _, i := range added {
		r := &done[i]
		if set := zone.SetOf(d.Records(d.zoneFor(*r).Apex).At(r.Name), r.Type); set != nil {
			r.TTL = set[0].TTL
		}
	}
	return done, nil
}

func (e editor) step(op Op) ([]zone.Record, error) {
	r := op.Record
	if op.Action == DeleteSet {
		r.Data = ""
	}
	z, err := e.permit(e.caller, r)
	if err != nil {
		return nil, err
	}
	sameType := func(old zone.Record) bool { return old.Type == r.Type }
	switch op.Action {
	case Delete:
		return e.drop(z, r.Name, r.SameValue), nil
	case DeleteSet:
		return e.drop(z, r.Name, sameType), nil
	case Set:
		if set := e.set(r); !set.replaced {
			set.replaced = true
			e.drop(z, r.Name, func(old zone.Record) bool { return sameType(old) && !e.isNew(old) })
		}
		return e.add(z, r)
	case Create:
		records := e.at(z, r.Name)
		if i := slices.IndexFunc(records, r.SameValue); i >= 0 {
			return nil, &Error{Kind: Conflict, Message: r.Describe() + ": the record exists", Conflicts: records[i : i+1]}
		}
		return e.add(z, r)
	case Add:
		return e.add(z, r)
	}
	return nil, fmt.Errorf("unknown action %d", op.Action)
}

func (e editor) set(r zone.Record) *setEdit {
	key := setKey{r.Name, r.Type}
	if e.sets[key] == nil {
		e.sets[key] = new(setEdit)
	}
	return e.sets[key]
}

// isNew reports whether this edit added r.
func (e editor) isNew(r zone.Record) bool { return slices.ContainsFunc(e.set(r).added, r.SameValue) }

// add returns the record as it is stored, or nothing if the edit repeats it.
func (e editor) add(z *zone.Zone, r zone.Record) ([]zone.Record, error) {
	if err := checkComment(r); err != nil {
		return nil, err
	}
	if err := e.checkCover(z, r); err != nil {
		return nil, err
	}
	if err := e.makeRoom(z, r); err != nil {
		return nil, err
	}
	repeated := e.isNew(r)
	r = e.complete(z, r)
	records := zone.Put(e.at(z, r.Name), r)
	e.put(z, r.Name, records)
	if err := e.checkSize(z, r); err != nil || repeated {
		return nil, err
	}
	e.set(r).added = append(e.set(r).added, r)
	return []zone.Record{r}, nil
}

// complete fills in the TTL, the source and the lifetime.
func (e editor) complete(z *zone.Zone, r zone.Record) zone.Record {
	given := r.Source
	r.TTL, r.Source = e.ttl(z, r), e.source
	if e.caller.solves(r) {
		r.Expires = e.now.Add(ChallengeLifetime).Unix()
	}
	// A value that is there keeps its source and its split into strings, and
	// does not start to expire.
	stored := e.state.Records(z.Apex).At(r.Name)
	if i := slices.IndexFunc(stored, r.SameValue); i >= 0 && stored[i].Expires == 0 {
		r.Data, r.Source, r.Expires = stored[i].Data, stored[i].Source, 0
	}
	if given != nil && given.Comment != r.Comment() {
		r = r.WithComment(given.Comment)
	}
	return r
}

// ttl returns the one TTL of r's set (RFC 2181 section 5.2).
func (e editor) ttl(z *zone.Zone, r zone.Record) uint32 {
	edit := e.set(r)
	if r.TTL != 0 {
		edit.ttl = min(r.TTL, cmp.Or(edit.ttl, r.TTL))
	}
	set := zone.SetOf(e.at(z, r.Name), r.Type)
	shared := slices.ContainsFunc(set, func(other zone.Record) bool { return !e.may(e.caller, other) })
	switch {
	case shared, edit.ttl == 0 && set != nil:
		return set[0].TTL
	case edit.ttl != 0:
		return edit.ttl
	case r.IsChallenge(), e.caller.solves(r):
		return zone.ChallengeTTL
	}
	return zone.DefaultTTL
}

// makeRoom returns why r cannot stand at its name, unless the edit may clear its way.
func (e editor) makeRoom(z *zone.Zone, r zone.Record) error {
	conflict := zone.Conflict(z.Apex, r, slices.Concat(z.Fixed.At(r.Name), e.at(z, r.Name)))
	if conflict == nil {
		return nil
	}
	if len(conflict.With) == 0 {
		return Errorf(Invalid, "%v", conflict)
	}
	readable := slices.DeleteFunc(slices.Clone(conflict.With), func(other zone.Record) bool { return !e.may(e.caller, other) })
	if len(readable) < len(conflict.With) {
		message := fmt.Sprintf("%s conflicts with a record that you cannot change: %s", r.Describe(), conflict.Reason)
		return &Error{Kind: Conflict, Message: message, Conflicts: readable}
	}
	if !e.deleteConflicting || slices.ContainsFunc(readable, e.isNew) {
		return &Error{Kind: Conflict, Message: conflict.Error(), Conflicts: readable}
	}
	e.drop(z, r.Name, func(old zone.Record) bool { return slices.ContainsFunc(readable, old.Same) })
	return nil
}

func (e editor) checkSize(z *zone.Zone, r zone.Record) error {
	return e.checkSet(zone.SetOf(e.Records(z.Apex).At(r.Name), r.Type))
}

// checkSet holds a set that is not empty to the limits.
func (m moment) checkSet(set []zone.Record) error {
	r := set[0]
	if limit := m.limits.ValuesPerSet; len(set) > limit {
		return Errorf(Invalid, "%s %s would have %d values: the limit values_per_set is %d", r.Name, r.Type, len(set), limit)
	}
	if size := zone.SetSize(set); size > zone.MaxSetSize {
		return Errorf(Invalid, "%s %s would take %d bytes: a DNS message has room for %d", r.Name, r.Type, size, zone.MaxSetSize)
	}
	return nil
}
