package admin

import (
	"errors"
	"net/http"
	"net/netip"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Delegation is a delegated name as the routes show it.
type Delegation struct {
	Name        zone.Name    `json:"name"`
	Zone        zone.Name    `json:"zone"`
	Nameservers []Nameserver `json:"nameservers"`
	Provider    access.User  `json:"provider,omitempty"`
	Owner       access.User  `json:"owner,omitempty"`
	AuthInfo    *AuthInfo    `json:"authinfo,omitempty"`
}

// AuthInfo is a delegated name's token. A list leaves Token out.
type AuthInfo struct {
	Token    string      `json:"token,omitempty"`
	Expires  time.Time   `json:"expires"`
	Receiver access.User `json:"receiver,omitempty"`
}

// AuthInfoRequest is the body of POST /namedrop/delegations/{name}/authinfo.
type AuthInfoRequest struct {
	Receiver string `json:"receiver,omitempty"`
}

// DelegationRequest is the body of PUT /namedrop/delegations/{name}.
type DelegationRequest struct {
	Nameservers []NameserverRequest `json:"nameservers"`
}

// NameserverRequest is a name server, with its glue if it needs any.
type NameserverRequest struct {
	Name      string       `json:"name"`
	Addresses []netip.Addr `json:"addresses,omitempty"`
}

// PullRequest is the body of POST /namedrop/delegations/{name}/pull.
type PullRequest struct {
	DelegationRequest
	Token string `json:"token"`
}

func (r DelegationRequest) parse() (authority.ServerChange, error) {
	change := authority.ServerChange{Replace: true}
	if len(r.Nameservers) == 0 {
		return change, invalid("nameservers", errors.New("expected at least one"))
	}
	for _, server := range r.Nameservers {
		name, err := zone.ParseName(server.Name)
		if err != nil {
			return change, invalid("nameservers", err)
		}
		change.Add = append(change.Add, zone.Nameserver{Name: name, Addresses: server.Addresses})
	}
	return change, nil
}

func showDelegation(d authority.Delegation) Delegation {
	shown := Delegation{Name: d.Name, Zone: d.Zone, Provider: d.Provider, Owner: d.Owner, AuthInfo: (*AuthInfo)(d.AuthInfo)}
	for _, server := range d.Servers {
		shown.Nameservers = append(shown.Nameservers, Nameserver(server))
	}
	return shown
}

func listDelegations(c call) error {
	query, err := readQuery(c, "user")
	if err != nil {
		return err
	}
	viewer := operator
	if query.Has("user") {
		user, err := access.ParseUser(query.Get("user"))
		if err != nil {
			return invalid("user", err)
		}
		viewer = authority.AsUser(user)
	}
	list, err := c.Delegations(c.r.Context(), viewer)
	if err != nil {
		return err
	}
	reply := make([]Delegation, len(list))
	for i, d := range list {
		if reply[i] = showDelegation(d); d.AuthInfo != nil {
			reply[i].AuthInfo = &AuthInfo{Expires: d.AuthInfo.Expires, Receiver: d.AuthInfo.Receiver}
		}
	}
	web.WriteJSON(c.w, http.StatusOK, reply)
	return nil
}

// onName makes a route for the name in its path.
func onName(serve func(call, zone.Name) error) func(call) error {
	return func(c call) error {
		name, err := zone.ParseName(c.r.PathValue("name"))
		if err != nil {
			return invalid("name", err)
		}
		return serve(c, name)
	}
}

func getDelegation(c call, name zone.Name) error {
	d, err := c.DelegationOf(c.r.Context(), operator, name)
	if err == nil {
		web.WriteJSON(c.w, http.StatusOK, showDelegation(d))
	}
	return err
}

func delegate(c call, name zone.Name) error {
	var body DelegationRequest
	if err := readJSON(c, &body); err != nil {
		return err
	}
	change, err := body.parse()
	if err != nil {
		return err
	}
	if err := c.Delegate(c.r.Context(), operator, name, change); err != nil {
		return err
	}
	return getDelegation(c, name)
}

func endDelegation(c call, name zone.Name) error {
	if _, err := c.DelegationOf(c.r.Context(), operator, name); err != nil {
		return err
	}
	return c.Delegate(c.r.Context(), operator, name, authority.ServerChange{Replace: true})
}

func pull(c call, name zone.Name) error {
	var body PullRequest
	if err := readJSON(c, &body); err != nil {
		return err
	}
	change, err := body.parse()
	if err != nil {
		return err
	}
	if err := c.Pull(c.r.Context(), operator, name, body.Token, change); err != nil {
		return err
	}
	return getDelegation(c, name)
}

func setAuthInfo(c call, name zone.Name) (err error) {
	var body AuthInfoRequest
	if c.r.ContentLength != 0 {
		if err := readJSON(c, &body); err != nil {
			return err
		}
	}
	var receiver access.User
	if body.Receiver != "" {
		if receiver, err = access.ParseUser(body.Receiver); err != nil {
			return invalid("receiver", err)
		}
	}
	info, err := c.SetAuthInfo(c.r.Context(), operator, name, receiver)
	if err == nil {
		web.WriteJSON(c.w, http.StatusOK, (*AuthInfo)(info))
	}
	return err
}

func unsetAuthInfo(c call, name zone.Name) error {
	return c.UnsetAuthInfo(c.r.Context(), operator, name)
}
