package console

import (
	"fmt"
	"net/url"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

var (
	delegatePage = newPage[delegateView](delegationsPath, "delegate")
	pullPage     = newPage[*form](delegationsPath, "pull")
)

type delegateView struct {
	Form      *form
	Domains   []zone.Name
	Providers []provider
}

type provider struct {
	User    access.User
	Servers []zone.Name
}

// servers returns the change to the NS set that the field "servers" holds.
func (f *form) servers() authority.ServerChange {
	servers, err := zone.ParseNameservers(f.text("servers"))
	f.check("servers", err)
	return authority.ServerChange{Replace: true, Add: servers}
}

func (c *console) offerDelegate(v *pages.Visit) error {
	c.showDelegateForm(v, newForm(url.Values{}))
	return nil
}

func (c *console) showDelegateForm(v *pages.Visit, f *form) {
	view := delegateView{Form: f, Domains: c.service.Domains(v.User)}
	for _, user := range c.service.Providers() {
		view.Providers = append(view.Providers, provider{user, c.service.Operates(user)})
	}
	delegatePage.render(v, f.status, view)
}

func (c *console) delegate(v *pages.Visit) error {
	ctx, f := v.Request.Context(), newForm(v.Form)
	name, change := f.hostInDomain(), f.servers()
	if f.isSound() {
		// This form does not show the servers that it would replace.
		if _, err := c.service.DelegationOf(ctx, caller(v), name); err == nil {
			f.check("host", fmt.Errorf("%s is delegated already; change its name servers on its own page", name))
		} else if err := c.service.Delegate(ctx, caller(v), name, change); err != nil {
			f.refuse(v, "", err)
		}
	}
	if f.isSound() {
		c.finish(v, delegationPath, name, delegated)
	} else {
		c.showDelegateForm(v, f)
	}
	return nil
}

// offerPull fills in the provider's servers, and the token of a name that is offered to it.
func (c *console) offerPull(v *pages.Visit) error {
	values := url.Values{"name": {v.Query.Get("name")}, "servers": {zone.JoinNames(c.service.Operates(v.User), "\n")}}
	if name, err := queryName(v, "name"); err == nil {
		if d, err := c.service.DelegationOf(v.Request.Context(), caller(v), name); err == nil && isOffered(d, v.User) {
			values.Set("token", d.AuthInfo.Token)
		}
	}
	f := newForm(values)
	pullPage.render(v, f.status, f)
	return nil
}

func (c *console) pull(v *pages.Visit) error {
	f := newForm(v.Form)
	name, err := zone.ParseName(f.text("name"))
	f.check("name", err)
	if change := f.servers(); f.isSound() {
		if err := c.service.Pull(v.Request.Context(), caller(v), name, f.text("token"), change); err != nil {
			f.refuse(v, fieldFor(err, map[authority.Kind]string{authority.NotFound: "name", authority.WrongAuthInfo: "token"}), err)
		}
	}
	if f.isSound() {
		c.finish(v, delegationPath, name, pulled)
	} else {
		pullPage.render(v, f.status, f)
	}
	return nil
}
