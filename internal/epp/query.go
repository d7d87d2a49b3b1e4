package epp

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

type checkData struct {
	Space string    `xml:"xmlns:domain,attr"`
	Names []checked `xml:"domain:cd"`
}

type checked struct {
	Name struct {
		Available int    `xml:"avail,attr"`
		Text      string `xml:",chardata"`
	} `xml:"domain:name"`
	Reason string `xml:"domain:reason,omitempty"`
}

var reasons = map[authority.Usage]string{
	authority.NameNotServed: "Not in this server's zones",
	authority.NameInUse:     "In use",
	authority.NameDelegated: "Delegated",
}

// check repeats each name as it was sent, so that the client finds it again.
func (x *exchange) check(ctx context.Context, command *element) (*response, error) {
	if err := cmp.Or(command.allow("name*"), command.need("name")); err != nil {
		return nil, err
	}
	asked := command.all("name")
	names, err := parseEach(asked, parseName)
	if err != nil {
		return nil, err
	}
	usages, err := x.authority.Usages(ctx, names)
	if err != nil {
		return nil, err
	}
	list := make([]checked, len(usages))
	for i, usage := range usages {
		list[i].Name.Text, list[i].Reason = asked[i].text(), reasons[usage]
		if usage == authority.NameFree {
			list[i].Name.Available = 1
		}
	}
	r := respond(completed)
	r.Data = &data{Check: &checkData{domainSpace, list}}
	return r, nil
}

type infoData struct {
	Space  string `xml:"xmlns:domain,attr"`
	Name   string `xml:"domain:name"`
	ID     string `xml:"domain:roid"`
	Status struct {
		Value string `xml:"s,attr"`
	} `xml:"domain:status"`
	Owner    string      `xml:"domain:registrant,omitempty"`
	Servers  *serverList `xml:"domain:ns"`
	Sponsor  string      `xml:"domain:clID"`
	AuthInfo *authInfo   `xml:"domain:authInfo"`
}

type authInfo struct {
	Token string `xml:"domain:pw"`
}

type extension struct {
	Expiry struct {
		Space string `xml:"xmlns:dkhm,attr"`
		Date  string `xml:",chardata"`
	} `xml:"dkhm:authInfoExDate"`
}

// info passes over an authInfo in the request: a provider needs none to ask.
func (x *exchange) info(ctx context.Context, command *element) (*response, error) {
	if err := cmp.Or(command.allow("name", "authInfo"), command.need("name")); err != nil {
		return nil, err
	}
	name, err := parseName(command.child("name"))
	if err != nil {
		return nil, err
	}
	hosts := cmp.Or(command.child("name").attribute("hosts"), "all")
	if !slices.Contains([]string{"all", "del", "sub", "none"}, hosts) {
		return nil, fail(valueSyntaxError, "hosts is %q; it must be all, del, sub or none", hosts)
	}
	d, err := x.authority.DelegationOf(ctx, x.caller, name)
	if err != nil {
		return nil, err
	}
	r := describe(d)
	if hosts == "all" || hosts == "del" {
		r.Data.Info.Servers = listServers(d.Servers)
	}
	return r, nil
}

func describe(d authority.Delegation) *response {
	info := &infoData{
		Space: domainSpace, Name: d.Name.String(), ID: objectID(d.Name), Owner: string(d.Owner),
		Sponsor: cmp.Or(string(d.Provider), "registry"), // The element is required.
	}
	info.Status.Value = "ok"
	r := respond(completed)
	r.Data = &data{Info: info}
	if d.AuthInfo != nil {
		info.AuthInfo, r.Extension = &authInfo{d.AuthInfo.Token}, new(extension)
		r.Extension.Expiry.Space, r.Extension.Expiry.Date = dkhmSpace, dateTime(d.AuthInfo.Expires)
	}
	return r
}

// objectID returns the repository object identifier that EPP requires, the same on every node.
func objectID(name zone.Name) string {
	sum := sha256.Sum256([]byte(name))
	return fmt.Sprintf("%X-NAMEDROP", sum[:12])
}
