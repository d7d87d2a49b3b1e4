package authority

import (
	"errors"
	"fmt"
	"slices"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zonefile"
)

const (
	// setsPerName times values_per_set bounds the records of one name, which
	// are all checked against each other.
	setsPerName = 10
	// typeSigningState is the private type in which BIND notes how far it has signed.
	typeSigningState zone.Type = 65534
)

// An importer applies one zone file to a draft, a name at a time.
type importer struct {
	holding
	draft  *draft
	stored zone.Tree
	// wasZone is set if the file has an SOA, and so its top's NS records are no delegation.
	wasZone    bool
	difference *Difference
}

func (d *draft) importFile(upload *zonefile.Upload, fingerprint string) (*Difference, error) {
	h, err := d.holding(d.caller, upload.Top)
	if err != nil {
		return nil, err
	}
	im := importer{holding: h, draft: d, stored: d.state.Records(h.zone.Apex), difference: new(Difference)}
	im.wasZone = slices.ContainsFunc(upload.At(h.top), func(e zonefile.Entry) bool { return e.Type == zone.TypeSOA })
	if upload.ApexCNAME > 0 {
		im.difference.note("changed: Cloudflare's CNAME at the apex, to the ALIAS that does the same here", upload.ApexCNAME)
	}
	for _, entries := range upload.Names {
		if err := im.replace(entries[0].Name, entries); err != nil {
			return nil, err
		}
	}
	for records := range im.stored.Within(h.top) {
		if name := records[0].Name; upload.At(name) == nil {
			if err := im.replace(name, nil); err != nil {
				return nil, err
			}
		}
	}
	switch im.difference.finish(); {
	case len(upload.Names) == 0 && len(im.difference.Remove) > 0:
		return nil, Errorf(Invalid, "the file has no records; to remove all those of %s, import a file with only an SOA", h.top)
	case fingerprint != "" && fingerprint != im.difference.Fingerprint:
		return nil, Errorf(Conflict, "%s or the file has changed since the preview, so nothing was imported; look at the difference again", h.top)
	}
	return im.difference, nil
}

// replace gives a name the file's records in the place of its editable ones.
func (im importer) replace(name zone.Name, entries []zonefile.Entry) error {
	var old, others []zone.Record
	for _, r := range im.stored.At(name) {
		if im.replaces(r) {
			old = append(old, r)
		} else if !r.Expired(im.now.Unix()) {
			others = append(others, r)
		}
	}
	entries = im.sift(entries, old, others)
	if sameRecords(entries, old) {
		im.difference.Unchanged += len(old)
		return nil
	}
	if limit := setsPerName * im.limits.ValuesPerSet; len(entries) > limit {
		return atLine(entries[limit], Errorf(Invalid, "%s has over %d records, which is %d times the limit values_per_set", name, limit, setsPerName))
	}
	im.evenTTLs(entries)
	records := others
	for i, e := range entries {
		var err error
		if records, err = im.add(records, e, entries[:i], old); err != nil {
			return atLine(e, err)
		}
	}
	im.draft.put(im.zone, name, records)
	im.tally(old, records)
	return nil
}

// sift returns a copy of entries without those that are skipped, and notes why.
func (im importer) sift(entries []zonefile.Entry, old, others []zone.Record) []zonefile.Entry {
	return slices.DeleteFunc(slices.Clone(entries), func(e zonefile.Entry) bool {
		reason := im.skips(e.Record, old)
		if reason == "" && slices.ContainsFunc(others, func(r zone.Record) bool { return r.Expires != 0 && r.SameValue(e.Record) }) {
			reason = "values of ACME challenges under way, which will expire"
		}
		if reason != "" {
			im.difference.note("skipped: "+reason, e.Line)
		} else if e.TTL == 1 {
			im.difference.note("kept: a TTL of 1 second; in an export from Cloudflare it stands for automatic, which is 300", e.Line)
		}
		return reason != ""
	})
}

// skips returns what kind of record r is, if the import leaves it out.
func (im importer) skips(r zone.Record, old []zone.Record) string {
	atTop, fixed := r.Name == im.top, zone.SetOf(im.zone.Fixed.At(r.Name), r.Type)
	stale := atTop && (r.Type == typeSigningState || uint16(r.Type) == dns.TypeZONEMD) && !slices.ContainsFunc(old, r.Same)
	switch {
	case atTop && (r.Type == zone.TypeSOA || r.Type == zone.TypeNS && (im.wasZone || im.top == im.zone.Apex)):
		return "SOA and apex NS records, which belong to the zone's host"
	case r.Type.IsSigning() || stale:
		return "DNSSEC signatures and keys, which belong to the zone's signer"
	case im.zoneFor(r) != im.zone:
		return "records that belong in another zone of this server"
	case !im.contains(r):
		return "records at names that users have claimed"
	case im.zone.Announces(r.Name) && !slices.ContainsFunc(old, r.Same):
		return "discovery records, which this server publishes itself"
	case slices.ContainsFunc(fixed, r.SameValue):
		return "records that are fixed in the server's config"
	case fixed != nil:
		return "records that differ from a set fixed in the server's config, which stays as it is"
	}
	return ""
}

// sameRecords reports whether entries are exactly the records. Those pass
// unchecked, as a provider or an earlier limit may have allowed more.
func sameRecords(entries []zonefile.Entry, records []zone.Record) bool {
	if len(entries) != len(records) {
		return false
	}
	if len(entries) > 1 {
		entries = slices.SortedFunc(slices.Values(entries), func(a, b zonefile.Entry) int { return a.Compare(b.Record) })
		records = slices.SortedFunc(slices.Values(records), zone.Record.Compare)
	}
	return slices.EqualFunc(entries, records, func(e zonefile.Entry, r zone.Record) bool { return e.Same(r) && e.TTL == r.TTL })
}

// evenTTLs gives each set its lowest TTL (RFC 2181 section 5.2).
func (im importer) evenTTLs(entries []zonefile.Entry) {
	for i, e := range entries {
		for _, other := range entries {
			if other.Type == e.Type {
				entries[i].TTL = min(entries[i].TTL, other.TTL)
			}
		}
		if entries[i].TTL != e.TTL {
			im.difference.note("changed: TTLs, to the lowest in their record set", e.Line)
		}
	}
}

// add returns a name's records with that of e, which follows the entries in earlier.
func (im importer) add(records []zone.Record, e zonefile.Entry, earlier []zonefile.Entry, old []zone.Record) ([]zone.Record, error) {
	r := e.Record
	if slices.ContainsFunc(records, r.SameValue) {
		im.difference.note("skipped: records that the file repeats", e.Line)
		return records, nil
	}
	if _, err := im.permit(im.caller, r); err != nil {
		return nil, err
	}
	// A value that is there keeps its source and its split into strings.
	r.Source = im.draft.source
	if i := slices.IndexFunc(old, r.SameValue); i >= 0 {
		r.Data, r.Source = old[i].Data, old[i].Source
	} else if err := im.checkCover(im.zone, r); err != nil {
		return nil, err
	}
	if conflict := zone.Conflict(im.zone.Apex, r, slices.Concat(im.zone.Fixed.At(r.Name), records)); conflict != nil && !isStanding(conflict, old) {
		return nil, explainConflict(conflict, earlier)
	}
	records = zone.Put(records, r)
	set := slices.DeleteFunc(slices.Clone(records), func(other zone.Record) bool { return other.Type != r.Type })
	return records, im.checkSet(set)
}

// isStanding reports whether a conflict is among records that are there already.
// Some providers allow a CNAME at the apex, or beside other records.
func isStanding(conflict *zone.ConflictError, old []zone.Record) bool {
	isNew := func(r zone.Record) bool { return !slices.ContainsFunc(old, r.Same) }
	return !isNew(conflict.Record) && !slices.ContainsFunc(conflict.With, isNew)
}

// explainConflict says where the record in the way comes from.
func explainConflict(conflict *zone.ConflictError, earlier []zonefile.Entry) error {
	if len(conflict.With) == 0 {
		return Errorf(Invalid, "%v", conflict)
	}
	other, place := conflict.With[0], "fixed in the server's config"
	if i := slices.IndexFunc(earlier, func(e zonefile.Entry) bool { return e.SameValue(other) }); i >= 0 {
		place = fmt.Sprintf("line %d", earlier[i].Line)
	} else if other.Expires != 0 {
		place = "an ACME challenge under way"
	} else if !other.Fixed {
		place = "stored, and not yours to change"
	}
	return Errorf(Invalid, "%s conflicts with %s (%s): %s", conflict.Record.Describe(), other.Describe(), place, conflict.Reason)
}

// tally adds a name's part to the difference.
func (im importer) tally(old, records []zone.Record) {
	d, before := im.difference, len(im.difference.Remove)
	d.Remove = appendMissing(d.Remove, old, records)
	d.Unchanged += len(old) - (len(d.Remove) - before)
	for _, r := range appendMissing(nil, records, old) {
		if im.replaces(r) {
			d.Add = append(d.Add, r)
		}
	}
}

func atLine(e zonefile.Entry, err error) error {
	if refusal, ok := errors.AsType[*Error](err); ok {
		refusal.Message = fmt.Sprintf("line %d: %s", e.Line, refusal.Message)
	}
	return err
}
