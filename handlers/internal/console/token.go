package console

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

var (
	tokenFormPage = newPage[tokenFormView](appsPath, "newtoken")
	tokenPage     = newPage[tokenView](appsPath, "token")
)

type tokenFormView struct {
	Form    *form
	Domains []zone.Name
	Scopes  []scopeChoice
	// Key keeps a reload of the token's page from creating another.
	Key string
}

type scopeChoice struct {
	pages.ScopeWords
	Scope  access.Scope
	Chosen bool
}

type tokenView struct {
	Grant *access.Grant
	Token string
	// API is the base of the calls. Server spells out a root path, as clients read no path as the default.
	API, Server string
	// Certificates is set if the token can answer ACME challenges.
	Certificates bool
}

func (c *console) offerToken(v *pages.Visit) error {
	c.showTokenForm(v, newForm(url.Values{"domain": {v.Query.Get("name")}}))
	return nil
}

func (c *console) showTokenForm(v *pages.Visit, f *form) {
	view := tokenFormView{Form: f, Domains: c.service.Domains(v.User), Key: access.NewID()}
	for _, scope := range access.AllScopes() {
		chosen := slices.Contains(f.values["scope"], string(scope))
		view.Scopes = append(view.Scopes, scopeChoice{pages.WordsFor(scope), scope, chosen})
	}
	tokenFormPage.render(v, f.status, view)
}

// createToken answers with the token itself, since a redirect would have to keep it somewhere.
func (c *console) createToken(v *pages.Visit) error {
	f := newForm(v.Form)
	request := readTokenRequest(f)
	if !f.isSound() {
		c.showTokenForm(v, f)
		return nil
	}
	grant, token, err := c.service.Issue(v.Request.Context(), caller(v), request)
	if err != nil {
		f.refuse(v, fieldFor(err, map[authority.Kind]string{authority.Forbidden: "host"}), err)
		c.showTokenForm(v, f)
		return nil
	}
	tokenPage.render(v, http.StatusOK, tokenView{
		Grant: grant, Token: token,
		API: c.service.URL.String() + c.base, Server: c.service.URL.String() + cmp.Or(c.base, "/."),
		Certificates: slices.Contains(grant.Scopes, access.ScopeACME) || slices.Contains(grant.Scopes, access.ScopeRecords),
	})
	return nil
}

func readTokenRequest(f *form) authority.TokenRequest {
	request := authority.TokenRequest{Label: f.text("label"), Name: f.hostInDomain(), Key: f.text("key")}
	var err error
	if request.Scopes, err = access.ParseScopes(f.values["scope"], access.AllScopes()); len(f.values["scope"]) == 0 {
		err = errors.New("choose at least one")
	}
	f.check("scope", err)
	request.Expires, err = parseLastDay(f.text("expires"))
	f.check("expires", err)
	return request
}

// parseLastDay returns the last second of a day in UTC, or zero for no text.
func parseLastDay(text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	day, err := time.Parse(time.DateOnly, text)
	if err != nil {
		return time.Time{}, fmt.Errorf("%q is not a date: expected year-month-day", text)
	}
	end := day.AddDate(0, 0, 1).Add(-time.Second)
	if end.Before(time.Now()) {
		return time.Time{}, errors.New("this day is in the past")
	}
	return end, nil
}
