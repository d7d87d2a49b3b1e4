package epp

import (
	"context"
	"encoding/xml"
	"net/netip"
	"slices"
	"strings"
	"unicode/utf8"

	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/observe"
)

const (
	maxFailedLogins  = 3
	maxTransactionID = 64
)

// A session is what a connection remembers between frames. It holds nothing of
// a config, so it outlives a reload.
type session struct {
	from         netip.Addr
	login        *authority.Login // nil until the client has logged in
	failedLogins int
}

// An exchange is one frame of a session, answered under one config.
type exchange struct {
	*session
	authority *authority.Authority
	log       *zap.Logger
	caller    authority.Caller
}

func (x *exchange) answer(ctx context.Context, frame []byte) reply {
	root, err := parse(frame)
	if err != nil {
		return x.refuse(err, "")
	}
	if root.Name != (xml.Name{Space: eppSpace, Local: "epp"}) || len(root.children) != 1 {
		return x.refuse(fail(syntaxError, "the root must be epp in the namespace %s, with one hello or command", eppSpace), "")
	}
	command := root.child("command")
	id := command.child("clTRID").text()
	if utf8.RuneCountInString(id) > maxTransactionID {
		return x.refuse(fail(syntaxError, "clTRID has more than %d characters", maxTransactionID), "")
	}
	if x.login != nil {
		if x.caller, err = x.authority.Resume(x.login); err != nil {
			return x.refuse(failAs(authenticationClosing, err), id)
		}
	}
	if root.child("hello") != nil {
		return greet()
	}
	r, err := x.run(ctx, command)
	if err != nil {
		return x.refuse(err, id)
	}
	r.ClientID = id
	return reply{Response: r}
}

func (x *exchange) refuse(err error, id string) reply {
	f := asFailure(err)
	if f.kind == authority.Internal {
		x.log.Error("answering a command", zap.Stringer("client", x.from), zap.Error(err))
	}
	return f.reply(id)
}

func (f *failure) reply(id string) reply {
	observe.Refused(f.kind)
	r := respond(f.code)
	r.Result.Message, r.ClientID = f.Error(), id
	return reply{Response: r}
}

var verbs = []string{"check", "create", "delete", "info", "login", "logout", "poll", "renew", "transfer", "update"}

// verbOf returns the element that says what a command does.
func verbOf(command *element) (*element, error) {
	if command.empty() {
		return nil, fail(syntaxError, "the frame has neither hello nor a command")
	}
	verb := command.children[0]
	if !slices.Contains(verbs, verb.Name.Local) {
		return nil, fail(unknownCommand, "EPP has no command %s", verb.Name.Local)
	}
	if err := command.allow(verb.Name.Local, "extension", "clTRID"); err != nil {
		return nil, err
	}
	return verb, nil
}

func (x *exchange) run(ctx context.Context, command *element) (*response, error) {
	verb, err := verbOf(command)
	if err != nil {
		return nil, err
	}
	switch name := verb.Name.Local; {
	case x.login == nil && name != "login":
		return nil, fail(useError, "log in first")
	case name != "login" && name != "logout" && domainCommands[name] == nil:
		return nil, fail(unimplementedCommand, "this server has no %s; it checks, shows and updates delegations", name)
	case !command.child("extension").empty():
		return nil, fail(unimplementedExtension, "no command takes an extension")
	case name == "login":
		return respond(completed), x.logIn(ctx, verb)
	case name == "logout":
		return respond(endingSession), nil
	}
	return x.runOnDomain(ctx, verb)
}

var domainCommands = map[string]func(*exchange, context.Context, *element) (*response, error){
	"check": (*exchange).check, "info": (*exchange).info, "update": (*exchange).update,
}

func (x *exchange) runOnDomain(ctx context.Context, verb *element) (*response, error) {
	name := verb.Name.Local
	if len(verb.children) != 1 || verb.children[0].Name.Local != name {
		return nil, fail(syntaxError, "%s must hold one domain:%[1]s", name)
	}
	object := verb.children[0]
	if object.Name.Space != domainSpace {
		return nil, fail(unimplementedObject, "the only objects are those of %s", domainSpace)
	}
	return domainCommands[name](x, ctx, object)
}

func (x *exchange) logIn(ctx context.Context, login *element) (err error) {
	if x.login != nil {
		return fail(useError, "the session is logged in already")
	}
	if err := checkLogin(login); err != nil {
		return err
	}
	if x.login, err = x.authority.LogIn(ctx, x.from, login.child("clID").text(), login.child("pw").text()); err == nil {
		return nil
	}
	kind := authority.AsError(err).Kind
	if kind == authority.Unauthenticated {
		x.failedLogins++
	}
	if kind == authority.RateLimited || x.failedLogins >= maxFailedLogins {
		return failAs(authenticationClosing, err)
	}
	return err
}

// checkLogin lets a client ask for any services, since many always list hosts
// and contacts. A command for one of those is refused in its turn.
func checkLogin(login *element) error {
	if err := login.allow("clID", "pw", "newPW", "options", "svcs"); err != nil {
		return err
	}
	options := login.child("options")
	lang, _, _ := strings.Cut(options.child("lang").text(), "-")
	switch v := options.child("version").text(); {
	case v != "" && v != version:
		return fail(unimplementedVersion, "the version must be %s", version)
	case lang != "" && !strings.EqualFold(lang, language):
		return fail(unimplementedOption, "the language must be %s", language)
	case login.child("newPW").text() != "":
		return fail(unimplementedOption, "a password is changed in the server's config")
	}
	return login.need("clID", "pw")
}
