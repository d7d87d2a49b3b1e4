package epp

import (
	"cmp"
	"context"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// An update is what a domain:update asks for.
type update struct {
	name    zone.Name
	servers authority.ServerChange
	// token is presented, while set and unset ask for one to be made or ended.
	token      string
	set, unset bool
	// other says that it changes contacts, statuses or the registrant.
	other bool
}

func (x *exchange) update(ctx context.Context, command *element) (*response, error) {
	u, err := parseUpdate(command)
	if err != nil {
		return nil, err
	}
	return respond(completed), x.carryOut(ctx, u)
}

func (x *exchange) carryOut(ctx context.Context, u update) error {
	moves := len(u.servers.Add)+len(u.servers.Remove) > 0
	manages := u.set || u.unset
	switch {
	case moves && manages, u.other && (moves || manages):
		return fail(policyError, "an update does one thing: it sets the token, unsets it, or changes name servers")
	case u.other:
		return fail(unimplementedOption, "contacts, statuses and the registrant cannot be changed here")
	case u.set:
		_, err := x.authority.SetAuthInfo(ctx, x.caller, u.name, "")
		return err
	case u.unset:
		return x.authority.UnsetAuthInfo(ctx, x.caller, u.name)
	case moves && u.token != "":
		return x.authority.Pull(ctx, x.caller, u.name, u.token, u.servers)
	case moves:
		return x.authority.Delegate(ctx, x.caller, u.name, u.servers)
	case u.token != "":
		return fail(policyError, "the server makes the tokens: ask for one with auto, or present one together with name servers")
	}
	return fail(parameterMissing, "the update changes nothing")
}

func parseUpdate(command *element) (u update, err error) {
	add, rem, chg := command.child("add"), command.child("rem"), command.child("chg")
	auth := chg.child("authInfo")
	err = cmp.Or(command.allow("name", "add", "rem", "chg"), command.need("name"),
		chg.allow("registrant", "authInfo"), auth.allow("pw", "null", "ext"))
	if err != nil {
		return u, err
	}
	if u.name, err = parseName(command.child("name")); err != nil {
		return u, err
	}
	if u.servers, err = parseServerChange(add, rem); err != nil {
		return u, err
	}
	u.other = cmp.Or(add.child("contact"), add.child("status"), rem.child("contact"), rem.child("status"), chg.child("registrant")) != nil
	switch pw := auth.child("pw").text(); {
	case auth.child("ext") != nil:
		return u, fail(unimplementedOption, "authInfo must hold pw or null")
	case auth != nil && len(auth.children) != 1:
		return u, fail(syntaxError, "authInfo must hold either pw or null")
	case auth.child("null") != nil:
		u.unset = true
	case strings.EqualFold(pw, "auto"):
		u.set = true
	default:
		u.token = pw
	}
	return u, nil
}

func parseServerChange(add, rem *element) (change authority.ServerChange, err error) {
	if change.Add, err = parseServers(add); err != nil {
		return change, err
	}
	removed, err := parseServers(rem)
	for _, server := range removed {
		change.Remove = append(change.Remove, server.Name)
	}
	return change, err
}
