package authority

import (
	"context"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// maxTemplateHosts bounds what one approval stores.
const maxTemplateHosts = 100

// A purpose keeps two kinds of grant apart: only the clients of one have a
// secret, so its codes and tokens must not work where none is checked.
type purpose int

const (
	forRecords purpose = iota
	forTemplates
)

// check refuses a credential whose grant, if it exists, has another purpose.
func (p purpose) check(g *access.Grant, credential string) error {
	switch {
	case g == nil || g.ForTemplates() == (p == forTemplates):
		return nil
	case p == forTemplates:
		return Errorf(Unauthenticated, "the %s was not issued for Domain Connect", credential)
	}
	return Errorf(Unauthenticated, "the %s works only with Domain Connect", credential)
}

// TemplateApproval is an owner's consent that a registered client may apply and
// revert some templates of one provider.
type TemplateApproval struct {
	User access.User
	// Names are the whole names (host and domain) that the templates may be
	// applied to: the domain itself if the request has no host. Names below
	// them are not included.
	Names    []zone.Name
	Provider string
	Services []string
	// Label names the service to the owner, on the Apps page and in the history.
	Label            string
	Client, Redirect string
}

// CheckTemplateApproval returns why ApproveTemplates would refuse, or nil. It
// is Forbidden unless the user owns all the names, within one zone or claim.
func (a *Authority) CheckTemplateApproval(ctx context.Context, approval TemplateApproval) error {
	m, err := a.latest(ctx)
	if err == nil {
		_, err = m.newTemplateGrant(approval)
	}
	return err
}

// ApproveTemplates returns the code for SwapTemplateCode.
func (a *Authority) ApproveTemplates(ctx context.Context, approval TemplateApproval) (string, error) {
	if err := a.pace(AsUser(approval.User)); err != nil {
		return "", err
	}
	code := access.NewSecret(access.KindCode)
	return code, a.commit(ctx, func(m moment) (*state.Change, error) {
		grant, err := m.newTemplateGrant(approval)
		if err != nil {
			return nil, err
		}
		return m.approving(Approval{User: approval.User, Client: approval.Client, Redirect: approval.Redirect}, grant, code), nil
	})
}

func (m moment) newTemplateGrant(approval TemplateApproval) (*access.Grant, error) {
	names := slices.Compact(slices.SortedFunc(slices.Values(approval.Names), zone.Name.Compare))
	if len(names) == 0 || len(names) > maxTemplateHosts {
		return nil, Errorf(Invalid, "the request has %d hosts: expected 1 to %d", len(names), maxTemplateHosts)
	}
	var scopes []access.Scope
	for _, service := range approval.Services {
		if scope := access.TemplateScope(approval.Provider, service); !slices.Contains(scopes, scope) {
			scopes = append(scopes, scope)
		}
	}
	c, top := AsUser(approval.User), names[0]
	for _, name := range names {
		if z := m.catalog.Find(name); z == nil || !m.owns(c, z, name) {
			return nil, Errorf(Forbidden, "you do not own %s", name)
		}
		for top != "" && !name.Within(top) {
			top = top.Parent()
		}
	}
	grant, err := m.newGrant(c, top, scopes)
	if err != nil {
		return nil, err
	}
	grant.Hosts, grant.Label = names, approval.Label
	return grant, nil
}

// SwapTemplateCode is SwapCode for a code from ApproveTemplates, and for no
// other. The caller must have checked the client's secret.
func (a *Authority) SwapTemplateCode(ctx context.Context, swap CodeSwap) (Tokens, error) {
	return a.swapCode(ctx, swap, forTemplates)
}

// RefreshTemplateToken is Refresh for a refresh token from SwapTemplateCode, and
// for no other. The caller must have checked the client's secret.
func (a *Authority) RefreshTemplateToken(ctx context.Context, token, client string) (Tokens, error) {
	if client == "" {
		return Tokens{}, Errorf(Unauthenticated, "the client_id is missing")
	}
	return a.refresh(ctx, token, client, forTemplates)
}

// AuthenticateTemplateToken is Authenticate for an access token from
// SwapTemplateCode or RefreshTemplateToken, and for no other. The Caller may
// apply and revert its templates, and touch no record otherwise.
func (a *Authority) AuthenticateTemplateToken(ctx context.Context, token string) (Caller, error) {
	return a.authenticate(ctx, token, forTemplates)
}

// revokeWithServices is RevokeWithRecords for a grant of templates. Providers go
// first, and the zones served here change together with the grant.
func (m moment) revokeWithServices(ctx context.Context, c Caller, id string) error {
	if _, err := m.revoking(c, id); err != nil {
		return err
	}
	for apex := range m.hosts {
		z := m.catalog.Zone(apex)
		if m.grantedServices(c, z, id) == nil {
			continue
		}
		if err := m.revise(ctx, c, func(d *draft) error { return d.disconnectGranted(z, id) }); err != nil {
			return err
		}
	}
	return m.commit(ctx, func(m moment) (*state.Change, error) { return m.revokingWithServices(c, id) })
}

func (m moment) revokingWithServices(c Caller, id string) (*state.Change, error) {
	change, err := m.revoking(c, id)
	if err != nil {
		return nil, err
	}
	d, err := m.draft(c)
	if err != nil {
		return nil, err
	}
	for _, z := range m.catalog.Zones() {
		if z.Hosted {
			continue
		}
		if err := d.disconnectGranted(z, id); err != nil {
			return nil, err
		}
	}
	reverted, err := d.change()
	if err != nil {
		return nil, err
	}
	if reverted != nil {
		change.Zones = reverted.Zones
	}
	return change, nil
}
