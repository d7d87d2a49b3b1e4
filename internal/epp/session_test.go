package epp

import (
	"bytes"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"go.uber.org/zap"
	"golang.org/x/text/encoding/unicode"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/storagetest"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
	"github.com/caddynamedrop/caddy-namedrop/storage"
)

type password string

func (p password) Matches(plain string) bool { return plain == string(p) }
func (p password) Fingerprint() access.Hash  { return access.HashOf(string(p)) }

// newRegistry returns an Authority where alice has delegated shop.example.com to oldco.
func newRegistry(t testing.TB) *authority.Authority {
	name := func(text string) zone.Name { return zonetest.Name(t, text) }
	catalog, err := zone.NewCatalog(zone.Layout{
		Nameservers: []zone.Nameserver{{Name: name("ns.example.net")}},
		Zones:       []zone.Spec{{Apex: name("example.com"), Owner: "alice"}},
	})
	must(t, err)
	a := authority.New(authority.Options{
		Catalog: catalog, Limits: access.DefaultLimits(), Log: zap.NewNop(),
		Passwords: map[access.User]authority.Password{"alice": password("pw"), "oldco": password("pw"), "newco": password("pw")},
		Providers: map[zone.Name]access.User{name("ns.old.test"): "oldco", name("ns.new.test"): "newco", name("ns.shop.example.com"): "newco"},
	})
	store, err := storage.Open(t.Context(), storagetest.New(), zap.NewNop())
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	a.Attach(store)
	must(t, a.Delegate(t.Context(), authority.AsUser("alice"), name("shop.example.com"),
		authority.ServerChange{Add: []zone.Nameserver{{Name: name("ns.old.test")}}}))
	return a
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

const hello = `<epp xmlns="` + eppSpace + `"><hello/></epp>`

func command(body string) string {
	return `<epp xmlns="` + eppSpace + `" xmlns:d="` + domainSpace + `"><command>` + body + `<clTRID>a&lt;&amp;b</clTRID></command></epp>`
}

func login(user, rest string) string {
	return command("<login><clID>" + user + "</clID>" + rest + "</login>")
}

func onShop(verb, rest string) string {
	return command("<" + verb + "><d:" + verb + "><d:name> Shop.Example.COM. </d:name>" + rest + "</d:" + verb + "></" + verb + ">")
}

func chg(auth string) string { return "<d:chg><d:authInfo>" + auth + "</d:authInfo></d:chg>" }

const (
	auto   = "<d:pw>auto</d:pw>"
	remOld = "<d:rem><d:ns><d:hostObj>ns.old.test</d:hostObj></d:ns></d:rem>"
	toNew  = "<d:add><d:ns><d:hostObj>NS.new.test.</d:hostObj></d:ns></d:add>" + remOld
)

// connect returns a session, in which user has logged in unless it is empty.
func connect(t testing.TB, a *authority.Authority, user string) *exchange {
	x := &exchange{session: &session{from: netip.MustParseAddr("192.0.2.1")}, authority: a, log: zap.NewNop()}
	if user != "" {
		x.want(t, login(user, "<pw>pw</pw>"), completed)
	}
	return x
}

func (x *exchange) want(t testing.TB, frame string, c code, texts ...string) string {
	t.Helper()
	got, err := x.answer(t.Context(), []byte(frame)).encode()
	must(t, err)
	for _, text := range append(texts, `code="`+strconv.Itoa(int(c))+`"`) {
		if !bytes.Contains(got, []byte(text)) {
			t.Errorf("%s\ngot  %s\nwant %s", frame, got, text)
		}
	}
	return string(got)
}

func TestATokenMovesANameOnce(t *testing.T) {
	a := newRegistry(t)
	old, next := connect(t, a, "oldco"), connect(t, a, "newco")
	old.want(t, onShop("update", "<d:add/><d:rem/>"+chg(auto)), completed, "<clTRID>a&lt;&amp;b</clTRID>")
	info := old.want(t, onShop("info", ""), completed, "<domain:hostObj>ns.old.test<", "<domain:clID>oldco<", "<dkhm:authInfoExDate")
	token := regexp.MustCompile(`<domain:pw>(.+)</domain:pw>`).FindStringSubmatch(info)[1]
	if got := next.want(t, onShop("info", ""), completed); strings.Contains(got, "authInfo") {
		t.Errorf("another provider sees the token: %s", got)
	}
	pw := chg("<d:pw>" + strings.ToLower(token) + "</d:pw>")
	const glued = `<d:add><d:ns><d:hostAttr><d:hostName>ns.shop.example.com</d:hostName><d:hostAddr>2001:db8::1</d:hostAddr></d:hostAttr></d:ns></d:add>`
	next.want(t, onShop("update", glued+remOld+pw), completed)
	next.want(t, onShop("info", ""), completed, `<domain:hostAddr ip="v6">2001:db8::1<`, "<domain:clID>newco<")
	next.want(t, onShop("update", toNew+pw), invalidAuthInfo)
}

func TestNullUnsetsTheToken(t *testing.T) {
	x := connect(t, newRegistry(t), "alice")
	x.want(t, onShop("update", chg(auto)), completed)
	x.want(t, onShop("update", chg("<d:null/>")), completed)
	if got := x.want(t, onShop("info", ""), completed); strings.Contains(got, "authInfo") {
		t.Errorf("the token is still there: %s", got)
	}
}

func TestCheckAnswersForEachName(t *testing.T) {
	connect(t, newRegistry(t), "newco").want(t, onShop("check", "<d:name>free.example.com</d:name><d:name>example.org</d:name>"), completed,
		`avail="0">Shop.Example.COM.<`, `avail="1">free.example.com<`, `avail="0">example.org<`)
}

var refusals = map[string]code{
	"":                                      syntaxError,
	"<epp><hello/></epp>":                   syntaxError,
	hello + hello:                           syntaxError,
	hello[:len(hello)-6]:                    syntaxError,
	"<!DOCTYPE epp>" + hello:                syntaxError,
	onShop("update", chg("<d:null>")):       syntaxError,
	onShop("update", toNew+toNew):           syntaxError,
	onShop("update", chg(auto+"<d:null/>")): syntaxError,
	command("<logout>" + strings.Repeat("<a>", maxDepth) + strings.Repeat("</a>", maxDepth) + "</logout>"): syntaxError,

	command("<dance/>"):           unknownCommand,
	login("newco", "<pw>pw</pw>"): useError,
	command(`<poll op="req"/>`):   unimplementedCommand,
	onShop("create", ""):          unimplementedCommand,
	onShop("transfer", ""):        unimplementedCommand,

	command(`<info><info xmlns="urn:ietf:params:xml:ns:host-1.0"/></info>`):  unimplementedObject,
	command(`<logout/><extension><x xmlns="urn:x"/></extension>`):            unimplementedExtension,
	command("<info><d:info/></info>"):                                        parameterMissing,
	command("<info><d:info><d:name>a..&lt;b</d:name></d:info></info>"):       valueSyntaxError,
	command("<info><d:info><d:name>no.example.com</d:name></d:info></info>"): objectMissing,

	onShop("update", ""):                                                      parameterMissing,
	onShop("update", toNew):                                                   authorizationError,
	onShop("update", chg(auto)):                                               authorizationError,
	onShop("update", toNew+chg("<d:pw>guess</d:pw>")):                         invalidAuthInfo,
	onShop("update", chg("<d:pw>my own</d:pw>")):                              policyError,
	onShop("update", toNew+chg(auto)):                                         policyError,
	onShop("update", toNew+chg("<d:null/>")):                                  policyError,
	onShop("update", toNew+"<d:chg><d:registrant>bob</d:registrant></d:chg>"): policyError,
	onShop("update", `<d:add><d:status s="clientHold"/></d:add>`):             unimplementedOption,
}

func TestRefusalsHaveTheirCodes(t *testing.T) {
	x := connect(t, newRegistry(t), "newco")
	for frame, c := range refusals {
		x.want(t, frame, c)
	}
	x.want(t, onShop("info", ""), completed, "ns.old.test")
}

func TestFailedLoginsEndTheSessionAndThenBarTheAddress(t *testing.T) {
	a := newRegistry(t)
	x, wrong := connect(t, a, ""), login("newco", "<pw>wrong</pw>")
	x.want(t, onShop("info", ""), useError)
	x.want(t, login("newco", ""), parameterMissing)
	x.want(t, login("newco", "<pw>pw</pw><newPW>other</newPW>"), unimplementedOption)
	x.want(t, login("newco", "<pw>pw</pw><options><version>2.0</version></options>"), unimplementedVersion)
	x.want(t, wrong, authenticationError)
	x.want(t, wrong, authenticationError)
	x.want(t, wrong, authenticationClosing)
	for range 100 {
		if connect(t, a, "").answer(t.Context(), []byte(wrong)).closes() {
			return
		}
	}
	t.Error("new connections can guess without end")
}

func TestXMLIsReadInAnySpelling(t *testing.T) {
	declared := func(charset string) string { return `<?xml version="1.0" encoding="` + charset + `"?>` + "\r\n" }
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(declared("UTF-16") + hello)
	must(t, err)
	for _, frame := range []string{
		"\ufeff" + declared("utf-8") + hello + "\r\n", wide, declared("ISO-8859-1") + "<!-- \xe6 -->" + hello,
		`<e:epp xmlns:e="` + eppSpace + `"> <e:hello></e:hello> </e:epp>`,
	} {
		if r := connect(t, nil, "").answer(t.Context(), []byte(frame)); r.Greeting == nil {
			t.Errorf("%q: %s", frame, r.Response.Result.Message)
		}
	}
}

func FuzzEveryFrameGetsAWellFormedReply(f *testing.F) {
	for frame := range refusals {
		f.Add([]byte(frame))
	}
	f.Add([]byte(onShop("check", "")))
	x := connect(f, newRegistry(f), "newco")
	f.Fuzz(func(t *testing.T, frame []byte) {
		r := x.answer(t.Context(), frame)
		if r.Response != nil && codeTexts[r.Response.Result.Code] == "" {
			t.Errorf("unknown code %d", r.Response.Result.Code)
		}
		encoded, err := r.encode()
		must(t, err)
		_, err = parse(encoded)
		must(t, err)
	})
}
