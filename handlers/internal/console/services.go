package console

import (
	"net/http"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
)

var (
	servicesPage   = newPage[servicesView](servicesPath, "services")
	disconnectPage = newPage[disconnectView](servicesPath, "disconnect")
)

type servicesView struct {
	Services []*state.Service
	Pager    pager
}

type disconnectView struct{ *authority.Disconnection }

func (d disconnectView) Difference() difference {
	return newDifference(d.Remove, d.Add, len(d.Remove)+len(d.Add))
}

// withTemplates makes a page that exists only in a config with Domain Connect.
func (c *console) withTemplates(act action) action {
	return func(v *pages.Visit) error {
		if c.service.Templates() == nil {
			return authority.Errorf(authority.NotFound, "this server is not set up for Domain Connect")
		}
		return act(v)
	}
}

func (c *console) showServices(v *pages.Visit) error {
	services, err := c.service.Services(v.Request.Context(), caller(v))
	if err != nil {
		return err
	}
	view := servicesView{Pager: newPager(v)}
	view.Services = pageOf(&view.Pager, services)
	servicesPage.render(v, http.StatusOK, view)
	return nil
}

func (c *console) offerDisconnect(v *pages.Visit) error {
	preview, err := c.service.PreviewDisconnect(v.Request.Context(), caller(v), v.Query.Get("id"))
	if err != nil {
		return err
	}
	disconnectPage.render(v, http.StatusOK, disconnectView{preview})
	return nil
}

func (c *console) disconnect(v *pages.Visit) error {
	if err := c.service.Disconnect(v.Request.Context(), caller(v), v.Query.Get("id")); err != nil {
		return err
	}
	c.finish(v, servicesPath, "", disconnected)
	return nil
}
