// Package admin adds the /namedrop/ routes to Caddy's admin API. Whoever reaches
// them is the operator.
//
// It parses, calls the authority and renders. It may import internal/service,
// internal/web, internal/zonefile and the types that they use.
package admin

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/caddyserver/caddy/v2"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/service"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
)

func init() { caddy.RegisterModule(API{}) }

var operator = authority.AsOperator("admin API")

// API serves the namedrop app's routes on the admin endpoint. It has no options.
type API struct{}

// CaddyModule returns the Caddy module information.
func (API) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "admin.api.namedrop", New: func() caddy.Module { return new(API) }}
}

// Routes implements caddy.AdminRouter.
func (API) Routes() []caddy.AdminRoute {
	return []caddy.AdminRoute{
		{Pattern: "/namedrop/grants", Handler: methods{http.MethodGet: listGrants, http.MethodPost: createGrant}},
		{Pattern: "/namedrop/grants/{id}", Handler: methods{http.MethodDelete: revokeGrant}},
		{Pattern: "/namedrop/records", Handler: methods{http.MethodGet: listRecords, http.MethodPost: addRecord, http.MethodDelete: deleteRecords}},
		{Pattern: "/namedrop/history", Handler: methods{http.MethodGet: listHistory}},
		{Pattern: "/namedrop/history/{change}/undo", Handler: methods{http.MethodPost: undoChange}},
		{Pattern: "/namedrop/claims", Handler: methods{http.MethodGet: listClaims}},
		{Pattern: "/namedrop/claims/{name}", Handler: methods{http.MethodDelete: onName(releaseClaim)}},
		{Pattern: "/namedrop/delegations", Handler: methods{http.MethodGet: listDelegations}},
		{Pattern: "/namedrop/delegations/{name}", Handler: methods{http.MethodGet: onName(getDelegation), http.MethodPut: onName(delegate), http.MethodDelete: onName(endDelegation)}},
		{Pattern: "/namedrop/delegations/{name}/authinfo", Handler: methods{http.MethodPost: onName(setAuthInfo), http.MethodDelete: onName(unsetAuthInfo)}},
		{Pattern: "/namedrop/delegations/{name}/pull", Handler: methods{http.MethodPost: onName(pull)}},
		{Pattern: "/namedrop/login-links", Handler: methods{http.MethodPost: createLoginLink}},
		{Pattern: "/namedrop/zones", Handler: methods{http.MethodGet: listZones}},
		{Pattern: "/namedrop/zones/{zone}/ds", Handler: methods{http.MethodGet: showDS}},
		{Pattern: "/namedrop/zones/{zone}/file", Handler: methods{http.MethodGet: exportZone, http.MethodPut: importZone}},
	}
}

// A call is one request, with the app that is active for it.
type call struct {
	*service.Service
	w http.ResponseWriter
	r *http.Request
}

type methods map[string]func(call) error

func (m methods) ServeHTTP(w http.ResponseWriter, r *http.Request) error {
	serve := m[r.Method]
	if serve == nil {
		allowed := strings.Join(slices.Sorted(maps.Keys(m)), ", ")
		w.Header().Set("Allow", allowed)
		return caddy.APIError{HTTPStatus: http.StatusMethodNotAllowed, Err: fmt.Errorf("this route takes %s", allowed)}
	}
	svc, err := activeService()
	if err != nil {
		return caddy.APIError{HTTPStatus: http.StatusNotFound, Err: err}
	}
	if err := serve(call{svc, w, r}); err != nil {
		return caddy.APIError{HTTPStatus: web.Status(w, err), Err: err}
	}
	return nil
}

// activeService waits a little for the first config: the admin endpoint serves before it.
func activeService() (*service.Service, error) {
	for range 500 {
		if ctx := caddy.ActiveContext(); ctx.Context != nil {
			return service.Of(ctx)
		}
		time.Sleep(20 * time.Millisecond)
	}
	return nil, errors.New("no config is running yet")
}

func readJSON[T any](c call, into *T) error {
	body, err := web.ReadBody(c.w, c.r, c.Limits().RequestBody)
	if err != nil {
		return err
	}
	return web.DecodeStrictJSON(body, into)
}

func invalid(field string, err error) error {
	return authority.Errorf(authority.Invalid, "%s: %v", field, err)
}

var _ caddy.AdminRouter = API{}
