package console

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

var (
	delegationsPage   = newPage[delegationsView](delegationsPath, "delegations")
	delegationPage    = newPage[delegationView](delegationsPath, "delegation")
	endDelegationPage = newPage[authority.Delegation](delegationsPath, "enddelegation")
)

type delegationsView struct {
	// The page's part of the list, by what each name is to the user.
	Offered, Managed, Provided []authority.Delegation

	HasNames, IsProvider bool
	Pager                pager
}

type delegationView struct {
	authority.Delegation
	Offered   bool
	Providers []access.User
	Form      *form
}

func isOffered(d authority.Delegation, user access.User) bool {
	return d.AuthInfo != nil && d.AuthInfo.Receiver == user
}

func (c *console) showDelegations(v *pages.Visit) error {
	all, err := c.service.Delegations(v.Request.Context(), caller(v))
	if err != nil {
		return err
	}
	view := delegationsView{HasNames: len(c.service.Domains(v.User)) > 0, IsProvider: c.service.Operates(v.User) != nil, Pager: newPager(v)}
	groups := [...]*[]authority.Delegation{&view.Offered, &view.Managed, &view.Provided}
	groupOf := func(d authority.Delegation) int {
		return slices.Index([]bool{isOffered(d, v.User), d.Manages, true}, true)
	}
	slices.SortStableFunc(all, func(a, b authority.Delegation) int { return cmp.Compare(groupOf(a), groupOf(b)) })
	for _, d := range pageOf(&view.Pager, all) {
		group := groups[groupOf(d)]
		*group = append(*group, d)
	}
	delegationsPage.render(v, http.StatusOK, view)
	return nil
}

// onDelegation makes a page for each delegated name, chosen by the query.
func (c *console) onDelegation(act func(*pages.Visit, authority.Delegation) error) action {
	return func(v *pages.Visit) error {
		name, err := queryName(v, "name")
		if err != nil {
			return err
		}
		d, err := c.service.DelegationOf(v.Request.Context(), caller(v), name)
		if err != nil {
			return err
		}
		return act(v, d)
	}
}

func (c *console) showDelegation(v *pages.Visit, d authority.Delegation) error {
	c.renderDelegation(v, d, newForm(url.Values{}))
	return nil
}

func (c *console) renderDelegation(v *pages.Visit, d authority.Delegation, f *form) {
	if !f.values.Has("servers") {
		f.values.Set("servers", serverLines(d.Servers))
	}
	if !f.values.Has("receiver") && d.AuthInfo != nil {
		f.values.Set("receiver", string(d.AuthInfo.Receiver))
	}
	delegationPage.render(v, f.status, delegationView{d, isOffered(d, v.User), c.service.Providers(), f})
}

func serverLines(servers []zone.Nameserver) string {
	lines := make([]string, len(servers))
	for i, server := range servers {
		lines[i] = server.String()
	}
	return strings.Join(lines, "\n")
}

// editDelegation takes the forms on a delegation's page.
func (c *console) editDelegation(v *pages.Visit, d authority.Delegation) error {
	ctx, f := v.Request.Context(), newForm(v.Form)
	var done outcome
	var field string
	var err error
	switch f.text("action") {
	case "set":
		done, field = authInfoSet, "receiver"
		_, err = c.service.SetAuthInfo(ctx, caller(v), d.Name, access.User(f.text("receiver")))
	case "unset":
		done, err = authInfoUnset, c.service.UnsetAuthInfo(ctx, caller(v), d.Name)
	case "servers":
		if change := f.servers(); f.isSound() {
			done, field, err = serversSaved, "servers", c.service.Delegate(ctx, caller(v), d.Name, change)
		}
	default:
		return authority.Errorf(authority.Invalid, "the form has no action; expected set, unset or servers")
	}
	if err != nil {
		f.refuse(v, fieldFor(err, map[authority.Kind]string{authority.Invalid: field}), err)
	}
	if f.isSound() {
		c.finish(v, delegationPath, d.Name, done)
	} else {
		c.renderDelegation(v, d, f)
	}
	return nil
}

func (c *console) offerEndDelegation(v *pages.Visit, d authority.Delegation) error {
	endDelegationPage.render(v, http.StatusOK, d)
	return nil
}

func (c *console) endDelegation(v *pages.Visit, d authority.Delegation) error {
	if err := c.service.Delegate(v.Request.Context(), caller(v), d.Name, authority.ServerChange{Replace: true}); err != nil {
		return err
	}
	c.finish(v, delegationsPath, "", delegationEnded)
	return nil
}
