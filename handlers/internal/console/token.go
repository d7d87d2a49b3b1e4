package console

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/snippet"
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
	// Kinds has the credentials on offer.
	Kinds []kindChoice
	// Key keeps a reload of the token's page from creating another.
	Key string
}

type scopeChoice struct {
	pages.ScopeWords
	Scope  access.Scope
	Chosen bool
}

type kindChoice struct {
	Kind          access.Credential
	Title, Detail string
	Chosen        bool
}

var kindChoices = []kindChoice{
	{Kind: access.CredentialToken, Title: "Token", Detail: "For scripts, other Caddys and most apps."},
	{Kind: access.CredentialDigest, Title: "Digest password", Detail: "For DETH clients that sign in by HTTP Digest."},
	{Kind: access.CredentialTSIG, Title: "TSIG key", Detail: "For nsupdate, certbot and others that speak DNS UPDATE (RFC 2136)."},
}

type tokenView struct {
	Grant    *access.Grant
	Token    string
	Snippets []snippet.Snippet
	Note     string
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
	kind, _ := access.ParseCredential(f.text("credential"))
	for _, choice := range kindChoices {
		if choice.Chosen = choice.Kind == kind; c.offers(choice.Kind) {
			view.Kinds = append(view.Kinds, choice)
		}
	}
	tokenFormPage.render(v, f.status, view)
}

// offers reports whether the form has a kind: a token always, others if their door is on.
func (c *console) offers(kind access.Credential) bool {
	return kind == access.CredentialToken || c.service.Doors().Accepts(kind)
}

// createToken answers with the token itself, since a redirect would have to keep it somewhere.
func (c *console) createToken(v *pages.Visit) error {
	f := newForm(v.Form)
	request := readTokenRequest(f)
	if !c.offers(request.Credential) {
		f.check("credential", fmt.Errorf("this server takes no %s", request.Credential.Noun()))
	}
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
	doors := c.service.Doors()
	tokenPage.render(v, http.StatusOK, tokenView{grant, token, doors.For(grant, token), doors.Note(grant.Credential)})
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
	request.Credential, err = access.ParseCredential(f.text("credential"))
	f.check("credential", err)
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
