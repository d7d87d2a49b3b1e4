package authority

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/template"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const maxInstanceIDLength = 255

// TemplateOutcome is what applying a template does.
type TemplateOutcome struct {
	// Remove and Add are in order. A record whose TTL changes is in both.
	Remove, Add []zone.Record
	// Conflicts are those of Remove that are in the template's way.
	Conflicts []zone.Record
	// Off are the other services that are switched off.
	Off []*state.Service
	// Redirects are those that the service has afterwards.
	Redirects []template.Redirect
	// Fingerprint identifies Remove, Add, Off and Redirects.
	Fingerprint string
}

// ApplyOptions say what ApplyTemplate may displace.
type ApplyOptions struct {
	// Fingerprint, if set, is that of a preview which the owner has approved.
	// Exactly that is done, conflicts included, or else nothing.
	Fingerprint string
	// Force, without a Fingerprint, removes whatever is in the way.
	Force bool
}

// PreviewTemplate returns what ApplyTemplate would do now with Force, or why it
// would refuse. It stores nothing.
func (a *Authority) PreviewTemplate(ctx context.Context, c Caller, r *template.Rendered) (*TemplateOutcome, error) {
	m, err := a.latest(ctx)
	if err != nil {
		return nil, err
	}
	c.service = (&state.Service{Instance: r.Instance}).Title()
	z, err := m.permitTemplate(c, r.Key)
	if err != nil {
		return nil, err
	}
	if m, err = m.listed(ctx, z); err != nil {
		return nil, err
	}
	d, err := m.draft(c)
	if err != nil {
		return nil, err
	}
	outcome, err := d.applyTemplate(r)
	if err != nil {
		return nil, err
	}
	if _, err := d.change(); err != nil {
		return nil, err
	}
	return outcome, nil
}

// ApplyTemplate applies a template, all or nothing, for a user (AsUser) or a
// client (AuthenticateTemplateToken). Either is held to the rules for tokens.
//
// It is Forbidden if a record is not the caller's to change, or if a client's
// grant lacks the template or the name. It is a Conflict if the outcome is not
// the Fingerprint's, if records or services are in the way and neither option
// is set, or if a record in the way cannot be removed. In the first two cases
// it also returns the outcome that it refused.
func (a *Authority) ApplyTemplate(ctx context.Context, c Caller, r *template.Rendered, opts ApplyOptions) (*TemplateOutcome, error) {
	var done, refused *TemplateOutcome
	c.service = (&state.Service{Instance: r.Instance}).Title()
	err := a.revise(ctx, c, func(d *draft) (err error) {
		refused = nil
		if done, err = d.applyTemplate(r); err != nil {
			return err
		}
		if err = opts.check(done, r.Name); err != nil {
			refused = done
		}
		return err
	})
	if err != nil {
		if AsError(err).Kind != Conflict {
			refused = nil
		}
		return refused, err
	}
	return done, nil
}

func (opts ApplyOptions) check(outcome *TemplateOutcome, name zone.Name) error {
	if opts.Fingerprint != "" && opts.Fingerprint != outcome.Fingerprint {
		return Errorf(Conflict, "%s has changed since the preview, so nothing was applied; look at the changes again", name)
	}
	if opts.Fingerprint != "" || opts.Force || len(outcome.Conflicts)+len(outcome.Off) == 0 {
		return nil
	}
	var obstacles []string
	for _, r := range outcome.Conflicts {
		obstacles = append(obstacles, r.Describe())
	}
	for _, service := range outcome.Off {
		obstacles = append(obstacles, "the service "+service.Title())
	}
	return &Error{Kind: Conflict, Op: -1, Conflicts: outcome.Conflicts, Message: "the template conflicts with " + strings.Join(obstacles, "; ")}
}

// permitTemplate returns the zone in which c may apply and revert a template at a name.
func (m moment) permitTemplate(c Caller, key template.Key) (*zone.Zone, error) {
	switch z := m.catalog.Find(key.Name); {
	case c.Grant != nil && !c.Grant.CoversTemplate(key.ProviderID, key.ServiceID, key.Name):
		return nil, Errorf(Forbidden, "the grant does not cover the template %s/%s at %s", key.ProviderID, key.ServiceID, key.Name)
	case z == nil || z.IP != nil || !m.owns(c, z, key.Name):
		return nil, Errorf(Forbidden, "you do not own %s", key.Name)
	case len(key.InstanceID) > maxInstanceIDLength:
		return nil, Errorf(Invalid, "the instanceId is longer than %d bytes", maxInstanceIDLength)
	default:
		return z, nil
	}
}

func (d *draft) applyTemplate(r *template.Rendered) (*TemplateOutcome, error) {
	z, err := d.permitTemplate(d.caller, r.Key)
	if err != nil {
		return nil, err
	}
	if err := d.CheckCallSize(len(r.Records) + len(r.SPF)); err != nil {
		return nil, err
	}
	if err := d.permitItems(z, r.Name, itemsOf(z, r)); err != nil {
		return nil, err
	}
	near := d.surroundings(z, d.namesInTheWay(z, r))
	plan, err := template.Plan(near.records, near.instances(), r)
	if err != nil {
		return nil, Errorf(Conflict, "%v", err)
	}
	if err := d.permitItems(z, r.Name, slices.Concat(plan.Add, plan.Remove)); err != nil {
		return nil, err
	}
	if err := d.follow(z, plan, r.Key); err != nil {
		return nil, err
	}
	return d.templateOutcome(z, plan, r.Key), d.checkServiceCount(z, r.Key)
}

// itemsOf returns a template's records, and one without data for each SPF merge.
// They need permission even where they would change nothing, unless the config
// fixes them: then the plan finds them as they are wanted, or refuses. A redirect
// would change where a fixed address leads, so it is not excused.
func itemsOf(z *zone.Zone, r *template.Rendered) (records []zone.Record) {
	for _, record := range r.Records {
		redirected := slices.ContainsFunc(r.Redirects, func(to template.Redirect) bool { return to.Name == record.Name })
		if redirected && record.Type.IsHost() || !slices.ContainsFunc(z.Fixed.At(record.Name), record.SameValue) {
			records = append(records, record.Record)
		}
	}
	for _, spf := range r.SPF {
		if !slices.ContainsFunc(z.Fixed.At(spf.Name), zone.Record.IsSPF) {
			records = append(records, zone.Record{Name: spf.Name, Type: zone.TypeTXT})
		}
	}
	return records
}

// permitItems refuses records that a template at name may not write or displace.
func (d *draft) permitItems(z *zone.Zone, name zone.Name, records []zone.Record) error {
	for _, r := range records {
		switch in, err := d.permit(d.caller, r); {
		case err != nil:
			return err
		case d.caller.Grant != nil && !slices.ContainsFunc(d.caller.Grant.Hosts, r.Name.Within):
			return Errorf(Forbidden, "%s: the grant covers only the approved hosts and the names below them", r.Describe())
		case in != z || d.state.ClaimID(z.Apex, r.Name) != d.state.ClaimID(z.Apex, name):
			return Errorf(Forbidden, "%s: a template cannot reach from %s into another zone or claimed name", r.Describe(), name)
		}
	}
	return nil
}

// checkServiceCount bounds the instances that share their records, which no
// limit on records would.
func (d *draft) checkServiceCount(z *zone.Zone, key template.Key) error {
	count := len(d.state.ServicesAt(z.Apex, key.Name)) - len(d.own(z).disconnect)
	if limit := d.limits.ValuesPerSet; count >= limit && d.state.ServiceFor(z.Apex, key) == nil {
		return Errorf(Invalid, "%s has %d services, as many as the limit values_per_set allows; disconnect one first", key.Name, limit)
	}
	return nil
}

// difference returns what the draft does to the records of z, as an owner sees it.
func (d *draft) difference(z *zone.Zone) Difference {
	zc := d.own(z).change(d.state.Records(z.Apex))
	expired := func(r zone.Record) bool { return r.Expired(d.now.Unix()) }
	records := Difference{Remove: slices.DeleteFunc(zc.Remove, expired), Add: zc.Add}
	slices.SortFunc(records.Add, zone.Record.Compare)
	records.finish()
	return records
}

func (d *draft) templateOutcome(z *zone.Zone, plan template.Change, key template.Key) *TemplateOutcome {
	records := d.difference(z)
	outcome := &TemplateOutcome{Remove: records.Remove, Add: records.Add, Conflicts: plan.Conflicts}
	if len(plan.Put) > 0 {
		outcome.Redirects = plan.Put[len(plan.Put)-1].Redirects
	}
	text := fmt.Appendf(nil, "%s %#v", records.Fingerprint, outcome.Redirects)
	for _, instance := range plan.Off {
		if instance.Key != key {
			service := d.state.ServiceFor(z.Apex, instance.Key)
			outcome.Off, text = append(outcome.Off, service), append(text, service.ID...)
		}
	}
	sum := sha256.Sum256(text)
	outcome.Fingerprint = hex.EncodeToString(sum[:16])
	return outcome
}

// RevertTemplate removes what a template has left at key.Name, but for what the
// owner had set before or another service needs too. Without an InstanceID it
// reverts all instances. The ids must be spelled as in the template. It is
// NotFound if none is connected there, and Forbidden as ApplyTemplate is.
func (a *Authority) RevertTemplate(ctx context.Context, c Caller, key template.Key) error {
	if c.Grant != nil {
		c.service = key.ServiceID
	}
	return a.revise(ctx, c, func(d *draft) error {
		z, err := d.permitTemplate(d.caller, key)
		if err != nil {
			return err
		}
		near := d.surroundings(z, []zone.Name{key.Name})
		plan := template.PlanRevert(near.records, near.instances(), key.Includes)
		if len(plan.Off) == 0 {
			return Errorf(NotFound, "the template %s/%s is not applied to %s", key.ProviderID, key.ServiceID, key.Name)
		}
		return d.revert(z, plan)
	})
}
