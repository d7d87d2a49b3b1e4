// Package console serves the pages on which owners see and change their names,
// the apps and services that can touch them, their delegations and their history.
//
// It parses, calls the authority and renders. It may import handlers/internal/pages,
// internal/service, internal/zonefile and the types that they use.
package console

import (
	"net/http"
	"net/url"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/service"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	namesPath    = "/"
	recordsPath  = "/name"
	editPath     = "/name/edit"
	appsPath     = "/apps"
	servicesPath = "/services"
	historyPath  = "/history"

	delegationsPath = "/delegations"
	delegationPath  = "/delegations/name"
)

type console struct {
	service *service.Service
	base    string
	uploads uploads
}

type action = func(*pages.Visit) error

// Routes returns the console's pages by their paths below the site's base path.
func Routes(svc *service.Service, site *pages.Site) map[string]http.Handler {
	c := &console{service: svc, base: site.Base(), uploads: uploads{room: svc.Limits().ZoneFile}}
	routes := map[string]http.Handler{}
	for path, methods := range map[string]pages.Methods{
		namesPath:       {Get: c.showNames, Post: c.claim},
		"/release":      {Get: c.offerRelease, Post: c.release},
		recordsPath:     {Get: c.onName(c.showRecords), Post: c.onName(c.addRecord)},
		editPath:        {Get: c.onName(c.offerEdit), Post: c.onName(c.editRecord)},
		"/export":       {Get: c.onName(c.export)},
		"/import":       {Get: c.onName(c.offerImport), Post: c.onName(c.previewImport), Upload: true},
		"/import/apply": {Post: c.onName(c.applyImport)},
		appsPath:        {Get: c.showApps},
		"/apps/new":     {Get: c.offerToken, Post: c.createToken},
		"/apps/revoke":  {Get: c.offerRevoke, Post: c.revoke},
		historyPath:     {Get: c.showHistory, Post: c.undo},

		delegationsPath:     {Get: c.showDelegations},
		delegationPath:      {Get: c.onDelegation(c.showDelegation), Post: c.onDelegation(c.editDelegation)},
		"/delegations/new":  {Get: c.offerDelegate, Post: c.delegate},
		"/delegations/pull": {Get: c.offerPull, Post: c.pull},
		"/delegations/end":  {Get: c.onDelegation(c.offerEndDelegation), Post: c.onDelegation(c.endDelegation)},

		servicesPath:           {Get: c.withTemplates(c.showServices)},
		"/services/disconnect": {Get: c.withTemplates(c.offerDisconnect), Post: c.withTemplates(c.disconnect)},
		"/services/new":        {Get: c.withTemplates(c.showOffers)},
		"/services/start":      {Get: c.withTemplates(c.onOffer(c.offerStart)), Post: c.withTemplates(c.onOffer(c.start))},
	} {
		methods.Get, methods.Post = signedIn(methods.Get), signedIn(methods.Post)
		routes[path] = site.Handler(methods)
	}
	return routes
}

// signedIn lets only a signed-in user through, with the CSRF token on a POST.
func signedIn(act action) action {
	if act == nil {
		return nil
	}
	return func(v *pages.Visit) error {
		if ok, err := v.RequireUser(); !ok {
			return err
		}
		return act(v)
	}
}

// onName makes a page for each of the user's names, chosen by the query.
func (c *console) onName(act func(*pages.Visit, zone.Name) error) action {
	return func(v *pages.Visit) error {
		name, err := queryName(v, "name")
		if err != nil {
			return err
		}
		if !slices.Contains(c.service.Domains(v.User), name) {
			return authority.Errorf(authority.NotFound, "%s is not one of your names", name)
		}
		return act(v, name)
	}
}

func queryName(v *pages.Visit, key string) (zone.Name, error) {
	name, err := zone.ParseName(v.Query.Get(key))
	if err != nil {
		return "", authority.Errorf(authority.Invalid, "this address has no valid %s: %v", key, err)
	}
	return name, nil
}

func caller(v *pages.Visit) authority.Caller { return authority.AsUser(v.User) }

// finish sends the browser to the page that shows a form's outcome.
func (c *console) finish(v *pages.Visit, path string, name zone.Name, done outcome) {
	query := url.Values{"done": {string(done)}}
	if name != "" {
		query.Set("name", name.String())
	}
	v.Redirect(c.base + path + "?" + query.Encode())
}
