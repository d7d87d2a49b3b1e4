package console

import (
	"errors"
	"net/http"
	"net/url"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

var (
	namesPage   = newPage[namesView](namesPath, "names")
	releasePage = newPage[*access.Claim](namesPath, "release")
)

type namesView struct {
	Names []ownName
	// Others are other users' claims in the user's zones.
	Others []*access.Claim
	Pager  pager
	Open   []zone.Name
	Form   *form

	IsProvider bool
}

type ownName struct {
	Name    zone.Name
	Claimed bool
	Apps    int
}

func (c *console) showNames(v *pages.Visit) error { return c.listNames(v, newForm(url.Values{})) }

func (c *console) listNames(v *pages.Visit, f *form) error {
	claims, err := c.service.Claims(v.Request.Context(), caller(v))
	if err != nil {
		return err
	}
	grants, err := c.service.Grants(v.Request.Context(), caller(v))
	if err != nil {
		return err
	}
	view := namesView{Open: c.service.OpenZones(), Pager: newPager(v), Form: f, IsProvider: c.service.Operates(v.User) != nil}
	for _, name := range c.service.Domains(v.User) {
		view.Names = append(view.Names, ownName{name, findClaim(claims, name) != nil, countWithin(grants, name)})
	}
	view.Others = pageOf(&view.Pager, slices.DeleteFunc(claims, func(claim *access.Claim) bool { return claim.Owner == v.User }))
	namesPage.render(v, f.status, view)
	return nil
}

func findClaim(claims []*access.Claim, name zone.Name) *access.Claim {
	if i := slices.IndexFunc(claims, func(claim *access.Claim) bool { return claim.Name == name }); i >= 0 {
		return claims[i]
	}
	return nil
}

func countWithin(grants []*access.Grant, name zone.Name) (count int) {
	for _, g := range grants {
		if g.Name.Within(name) {
			count++
		}
	}
	return count
}

func (c *console) claim(v *pages.Visit) error {
	f := newForm(v.Form)
	name := f.hostInDomain()
	if f.text("host") == "" {
		f.check("host", errors.New("enter the name that you want"))
	}
	if !f.isSound() {
		return c.listNames(v, f)
	}
	if _, err := c.service.Claim(v.Request.Context(), v.User, name); err != nil {
		f.refuse(v, "host", err)
		return c.listNames(v, f)
	}
	c.finish(v, recordsPath, name, claimed)
	return nil
}

// chosenClaim returns the claim that the query names.
func (c *console) chosenClaim(v *pages.Visit) (*access.Claim, error) {
	name, err := queryName(v, "name")
	if err != nil {
		return nil, err
	}
	claims, err := c.service.Claims(v.Request.Context(), caller(v))
	if err != nil {
		return nil, err
	}
	if claim := findClaim(claims, name); claim != nil {
		return claim, nil
	}
	return nil, authority.Errorf(authority.NotFound, "there is no claim of %s that you could release", name)
}

func (c *console) offerRelease(v *pages.Visit) error {
	claim, err := c.chosenClaim(v)
	if err == nil {
		releasePage.render(v, http.StatusOK, claim)
	}
	return err
}

func (c *console) release(v *pages.Visit) error {
	claim, err := c.chosenClaim(v)
	if err != nil {
		return err
	}
	if claim.ID != v.Form.Get("claim") {
		return authority.Errorf(authority.Conflict, "%s has been claimed anew since you opened the page, so it stays as it is", claim.Name)
	}
	if err := c.service.Release(v.Request.Context(), caller(v), claim.Name); err != nil {
		return err
	}
	c.finish(v, namesPath, "", released)
	return nil
}
