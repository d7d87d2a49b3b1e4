package admin

import (
	"fmt"
	"net/http"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/snippet"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// GrantRequest is the body of POST /namedrop/grants.
type GrantRequest struct {
	Domain  string    `json:"domain"`
	Host    string    `json:"host,omitempty"`
	Scopes  []string  `json:"scopes"`
	Label   string    `json:"label,omitempty"`
	Expires time.Time `json:"expires,omitzero"`
	// Credential is token, which is the default, digest or tsig.
	Credential string `json:"credential,omitempty"`
}

// Grant is a grant as the routes show it. Token, Snippets and Note are there
// only when it is new.
type Grant struct {
	ID         string         `json:"id"`
	Token      string         `json:"token,omitempty"`
	Credential string         `json:"credential"`
	Domain     zone.Name      `json:"domain"`
	Host       string         `json:"host"`
	Scopes     []access.Scope `json:"scopes"`
	Hosts      []zone.Name    `json:"hosts,omitempty"`
	Label      string         `json:"label,omitempty"`
	Client     string         `json:"client,omitempty"`
	Owner      access.User    `json:"owner,omitempty"`
	Created    time.Time      `json:"created"`
	LastUsed   time.Time      `json:"last_used,omitzero"`
	Expires    time.Time      `json:"expires,omitzero"`

	Snippets []snippet.Snippet `json:"snippets,omitempty"`
	// Note says what to configure before the credential works.
	Note string `json:"note,omitempty"`
}

func showGrant(g *access.Grant) Grant {
	return Grant{
		ID: g.ID, Domain: g.Domain, Host: g.Host(), Scopes: g.Scopes, Hosts: g.Hosts, Label: g.Label, Client: g.Client,
		Owner: g.Owner, Created: g.Created, LastUsed: g.LastUsed, Expires: g.Expires, Credential: g.Credential.String(),
	}
}

func (r GrantRequest) parse() (request authority.TokenRequest, err error) {
	domain, err := zone.ParseName(r.Domain)
	if err != nil {
		return request, invalid("domain", err)
	}
	if request.Name, err = zone.ParseHost(r.Host, domain); err != nil {
		return request, invalid("host", err)
	}
	if !request.Name.Within(domain) {
		return request, invalid("host", fmt.Errorf("%s is not part of %s", request.Name, domain))
	}
	if request.Scopes, err = access.ParseScopes(r.Scopes, access.AllScopes()); err != nil {
		return request, invalid("scopes", err)
	}
	if request.Credential, err = access.ParseCredential(r.Credential); err != nil {
		return request, invalid("credential", err)
	}
	request.Label, request.Expires = r.Label, r.Expires
	return request, nil
}

func createGrant(c call) error {
	var body GrantRequest
	if err := readJSON(c, &body); err != nil {
		return err
	}
	request, err := body.parse()
	if err != nil {
		return err
	}
	grant, token, err := c.Issue(c.r.Context(), operator, request)
	if err != nil {
		return err
	}
	reply := showGrant(grant)
	doors := c.Doors()
	reply.Token, reply.Snippets, reply.Note = token, doors.For(grant, token), doors.Note(grant.Credential)
	web.WriteJSON(c.w, http.StatusOK, reply)
	return nil
}

func listGrants(c call) error {
	grants, err := c.Grants(c.r.Context(), operator)
	if err != nil {
		return err
	}
	reply := make([]Grant, len(grants))
	for i, g := range grants {
		reply[i] = showGrant(g)
	}
	web.WriteJSON(c.w, http.StatusOK, reply)
	return nil
}

func revokeGrant(c call) error {
	query, err := readQuery(c, "records")
	if err != nil {
		return err
	}
	switch choice := query.Get("records"); choice {
	case "", "keep":
		return c.Revoke(c.r.Context(), operator, c.r.PathValue("id"))
	case "delete":
		return c.RevokeWithRecords(c.r.Context(), operator, c.r.PathValue("id"))
	default:
		return invalid("records", fmt.Errorf("expected keep or delete, not %q", choice))
	}
}
