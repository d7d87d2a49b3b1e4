package console

import (
	"net/http"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
)

var (
	appsPage   = newPage[appsView](appsPath, "apps")
	revokePage = newPage[*access.Grant](appsPath, "revoke")
)

type appsView struct {
	Grants   []*access.Grant
	HasNames bool
	Pager    pager
}

func (c *console) showApps(v *pages.Visit) error {
	grants, err := c.service.Grants(v.Request.Context(), caller(v))
	if err != nil {
		return err
	}
	slices.Reverse(grants)
	view := appsView{HasNames: len(c.service.Domains(v.User)) > 0, Pager: newPager(v)}
	view.Grants = pageOf(&view.Pager, grants)
	appsPage.render(v, http.StatusOK, view)
	return nil
}

func (c *console) offerRevoke(v *pages.Visit) error {
	grants, err := c.service.Grants(v.Request.Context(), caller(v))
	if err != nil {
		return err
	}
	id := v.Query.Get("id")
	i := slices.IndexFunc(grants, func(g *access.Grant) bool { return g.ID == id })
	if i < 0 {
		return authority.Errorf(authority.NotFound, "you have no such app; it may have been revoked already")
	}
	revokePage.render(v, http.StatusOK, grants[i])
	return nil
}

func (c *console) revoke(v *pages.Visit) error {
	revoke, outcome := c.service.Revoke, revoked
	if v.Form.Get("records") == "remove" {
		revoke, outcome = c.service.RevokeWithRecords, revokedWithRecords
	}
	if err := revoke(v.Request.Context(), caller(v), v.Query.Get("id")); err != nil {
		return err
	}
	c.finish(v, appsPath, "", outcome)
	return nil
}
