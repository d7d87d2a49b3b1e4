package authority

import (
	"context"
	"errors"
	"io"
	"math"
	"net/http"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zonefile"
)

// A holding is what one zone file stands for: a zone or a claimed name,
// without the zones and claims inside it.
type holding struct {
	moment
	caller Caller
	zone   *zone.Zone
	top    zone.Name
	claim  string // its id, or empty for a zone
}

func (m moment) holding(c Caller, top zone.Name) (holding, error) {
	z := m.catalog.Find(top)
	exists := z != nil && (top == z.Apex || top.Parent() == z.Apex && m.state.ClaimOver(z.Apex, top) != nil)
	switch {
	case !exists && c.isOperator():
		return holding{}, Errorf(NotFound, "%s is neither a zone of this server nor a claimed name", top)
	case !exists || c.Grant != nil || !m.owns(c, z, top):
		return holding{}, Errorf(Forbidden, "you do not own a zone or a claimed name %s", top)
	case z.IP != nil:
		return holding{}, Errorf(Forbidden, "%s is the IP zone, which has no zone file", top)
	}
	return holding{m, c, z, top, m.state.ClaimID(z.Apex, top)}, nil
}

func (a *Authority) latestHolding(ctx context.Context, c Caller, top zone.Name) (holding, error) {
	m, err := a.latest(ctx)
	if err != nil {
		return holding{}, err
	}
	return m.holding(c, top)
}

// contains reports whether r, which lies at or below the top, is in no zone or claim further down.
func (h holding) contains(r zone.Record) bool {
	return h.zoneFor(r) == h.zone && h.state.ClaimID(h.zone.Apex, r.Name) == h.claim
}

// replaces reports whether a stored record is one that a zone file stands for.
func (h holding) replaces(r zone.Record) bool {
	hidden := !h.zone.Hosted && zone.Hides(h.zone.Fixed.At(r.Name), r.Type)
	return r.Expires == 0 && !hidden && h.contains(r) && h.may(h.caller, r)
}

// Export returns the lasting records of a zone or a claimed name, fixed ones
// included, in order and with the SOA first. Importing them changes nothing.
func (a *Authority) Export(ctx context.Context, c Caller, top zone.Name) ([]zone.Record, error) {
	h, err := a.latestHolding(ctx, c, top)
	if err != nil {
		return nil, err
	}
	if h.moment, err = h.listed(ctx, h.zone); err != nil {
		return nil, err
	}
	found := h.fixed()
	for records := range h.state.Records(h.zone.Apex).Within(top) {
		for _, r := range records {
			if h.replaces(r) {
				found = append(found, r)
			}
		}
	}
	slices.SortFunc(found, zone.Record.Compare)
	if i := slices.IndexFunc(found, func(r zone.Record) bool { return r.Type == zone.TypeSOA }); i >= 0 {
		copy(found[1:], found[:i])
		found[0] = h.zone.SOA(h.state.Serial(top))
	}
	return found, nil
}

func (h holding) fixed() (found []zone.Record) {
	if h.zone.Hosted { // Its fixed SOA is only a stand-in.
		return nil
	}
	for records := range h.zone.Fixed.Within(h.top) {
		for _, r := range records {
			if h.contains(r) {
				found = append(found, r)
			}
		}
	}
	return found
}

// CheckFileSize refuses a zone file by the size that its sender announces.
func (a *Authority) CheckFileSize(size int64) error {
	if size > a.limits.ZoneFile {
		return a.fileTooLarge()
	}
	return nil
}

func (a *Authority) fileTooLarge() error {
	return Errorf(TooLarge, "the file is too large: the limit zone_file is %d bytes", a.limits.ZoneFile)
}

// ReadZoneFile reads an upload for a zone or a claimed name of the caller, up
// to the limit zone_file. progress may be nil.
func (a *Authority) ReadZoneFile(ctx context.Context, c Caller, top zone.Name, r io.Reader, progress func(zonefile.Progress)) (*zonefile.Upload, error) {
	h, err := a.latestHolding(ctx, c, top)
	if err != nil {
		return nil, err
	}
	upload, err := zonefile.ReadUpload(http.MaxBytesReader(nil, io.NopCloser(r), a.limits.ZoneFile), top, h.mostInFile(), progress)
	if errors.Is(err, zonefile.ErrTooMany) {
		return nil, Errorf(Invalid, "%v: the limit records_per_grant is %d", err, a.limits.RecordsPerGrant)
	}
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		return nil, a.fileTooLarge()
	} else if err != nil {
		return nil, Errorf(Invalid, "%v", err)
	}
	return upload, nil
}

// mostInFile keeps a claimant from filling memory with a file that the quota
// will refuse. It leaves room for the records that an import skips.
func (h holding) mostInFile() int {
	if h.claim == "" {
		return math.MaxInt
	}
	const skipped = 1000
	return max(h.limits.RecordsPerGrant, h.state.Records(h.zone.Apex).Count(h.top)) + skipped
}

// PreviewImport returns what Import would do now, or why it would refuse.
func (a *Authority) PreviewImport(ctx context.Context, c Caller, upload *zonefile.Upload) (*Difference, error) {
	h, err := a.latestHolding(ctx, c, upload.Top)
	if err != nil {
		return nil, err
	}
	if h.moment, err = h.listed(ctx, h.zone); err != nil {
		return nil, err
	}
	p, err := h.prepareImport(c, upload, "")
	if err != nil {
		return nil, err
	}
	return p.difference, nil
}

// Import replaces the editable records of the upload's zone or claimed name,
// all or nothing. Given the fingerprint of a preview, it refuses with Conflict
// to do anything else than that showed.
func (a *Authority) Import(ctx context.Context, c Caller, upload *zonefile.Upload, fingerprint string) (*Difference, error) {
	if err := a.pace(c); err != nil {
		return nil, err
	}
	h, err := a.latestHolding(ctx, c, upload.Top)
	if err != nil {
		return nil, err
	}
	if h.zone.Hosted {
		return h.importHosted(ctx, upload, fingerprint)
	}
	// Planning a large file takes long, so other writes do not wait behind it.
	// Those that meanwhile change other names count as coming after the import.
	p, err := h.prepareImport(c, upload, fingerprint)
	if err != nil {
		return nil, err
	}
	err = a.commit(ctx, func(m moment) (*state.Change, error) {
		if !p.holdsAt(m) {
			again, err := m.prepareImport(c, upload, fingerprint)
			if err != nil {
				return nil, err
			}
			p = again
		}
		return p.change, nil
	})
	if err != nil {
		return nil, err
	}
	return p.difference, nil
}

func (h holding) importHosted(ctx context.Context, upload *zonefile.Upload, fingerprint string) (difference *Difference, err error) {
	err = h.reviseHosted(ctx, h.caller, h.zone.Apex, func(d *draft) (err error) {
		difference, err = d.importFile(upload, fingerprint)
		return err
	})
	if err != nil {
		return nil, err
	}
	return difference, nil
}

// A preparedImport is an import that was planned outside a commit.
type preparedImport struct {
	basis      holding
	change     *state.Change // nil if there is nothing to do
	difference *Difference
}

func (m moment) prepareImport(c Caller, upload *zonefile.Upload, fingerprint string) (p preparedImport, err error) {
	if p.basis, err = m.holding(c, upload.Top); err != nil {
		return p, err
	}
	d, err := m.draft(c)
	if err != nil {
		return p, err
	}
	if p.difference, err = d.importFile(upload, fingerprint); err != nil {
		return p, err
	}
	p.change, err = d.change()
	return p, err
}

// holdsAt reports whether the names that the import changes have the same
// records at m as when it was planned, and are still the caller's to change.
func (p preparedImport) holdsAt(m moment) bool {
	if m.state == p.basis.state {
		return true
	}
	h, err := m.holding(p.basis.caller, p.basis.top)
	if err != nil || p.change == nil {
		return err == nil
	}
	zc := p.change.Zones[0]
	before, now := p.basis.state.Records(zc.Apex), m.state.Records(zc.Apex)
	if h.claim != p.basis.claim || h.claim != "" && before.Count(h.top) != now.Count(h.top) {
		return false // A claim has a quota.
	}
	moved := func(r zone.Record) bool {
		return !h.contains(r) || !h.may(h.caller, r) || before != now && !slices.Equal(before.At(r.Name), now.At(r.Name))
	}
	covers := func(r zone.Record) bool { return h.checkCover(h.zone, r) != nil }
	return !slices.ContainsFunc(zc.Remove, moved) && !slices.ContainsFunc(zc.Add, moved) && !slices.ContainsFunc(zc.Add, covers)
}
