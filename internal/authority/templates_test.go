package authority

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/template"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

const (
	siteItems = `{"type":"A","host":"@","pointsTo":"192.0.2.10","ttl":300},{"type":"TXT","host":"proof","data":"site","ttl":300}`
	shopItems = `{"type":"A","host":"@","pointsTo":"192.0.2.20","ttl":300}`
	mailItems = `{"type":"MX","host":"@","pointsTo":"mx.example.net","priority":10,"ttl":300},{"type":"SPFM","host":"@","spfRules":"include:example.net"}`

	siteRecords = "app A 192.0.2.10\nproof.app TXT site"
	ownSPF      = `mail TXT "v=spf1 mx ~all"`
)

func redirectTo(target string) string {
	return fmt.Sprintf(`{"type":"REDIR301","host":"@","target":%q}`, target)
}

// render returns the template of example.net with these items, for a host.
func (w *world) render(service, host, items string) *template.Rendered {
	w.t.Helper()
	t, err := template.Parse(fmt.Appendf(nil, `{"providerId":"example.net","providerName":"Net","serviceId":%q,"serviceName":%[1]q,"records":[%s]}`, service, items))
	w.must(err)
	r, err := t.Render(template.Request{Domain: w.apex, Host: host, Redirector: zonetest.Records(w.t, w.apex, "@ A 192.0.2.53")})
	w.must(err)
	return r
}

func (w *world) force(c Caller, r *template.Rendered) error {
	return errorOf(w.ApplyTemplate(w.ctx, c, r, ApplyOptions{Force: true}))
}

// connected checks the titles of the services that c has, and returns the services.
func (w *world) connected(c Caller, want ...string) []*state.Service {
	w.t.Helper()
	services, err := w.Services(w.ctx, c)
	w.must(err)
	var got []string
	for _, service := range services {
		got = append(got, service.Title())
	}
	if !slices.Equal(got, want) {
		w.t.Fatalf("the services are %q, want %q", got, want)
	}
	return services
}

func (w *world) newestEvent() HistoryEvent {
	page, err := w.History(w.ctx, operator, HistoryQuery{Limit: 1})
	w.must(err)
	return page.Events[0]
}

func TestATemplateDoesExactlyWhatItsPreviewShowed(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.force(asAlice, w.render("site", "blog", siteItems)))
		shop := w.render("shop", "blog", shopItems)
		refused, err := w.ApplyTemplate(w.ctx, asAlice, shop, ApplyOptions{})
		w.refused(err, Conflict, "the service site (Net)")
		w.shows([]int{len(refused.Remove), len(refused.Add), len(refused.Conflicts), len(refused.Off)}, "[2 1 1 1]")

		w.must(w.edit(asAlice, Add, "blog AAAA 2001:db8::1"))
		w.refused(errorOf(w.ApplyTemplate(w.ctx, asAlice, shop, ApplyOptions{Fingerprint: refused.Fingerprint})), Conflict, "since the preview")
		preview, err := w.PreviewTemplate(w.ctx, asAlice, shop)
		w.must(err)
		w.connected(asAlice, "site (Net)")
		w.must(errorOf(w.ApplyTemplate(w.ctx, asAlice, shop, ApplyOptions{Fingerprint: preview.Fingerprint})))
		w.expect(asAlice, "blog", "blog A 192.0.2.20")
		w.reload().connected(asAlice, "shop (Net)")
		w.connected(AsUser("bob"))

		event := w.newestEvent()
		w.shows([]string{string(event.Kind), event.Actor.Name, string(event.Actor.User)}, "[connected shop (Net) alice]")
		w.must(errorOf(w.ApplyTemplate(w.ctx, asAlice, shop, ApplyOptions{})))
		w.shows(w.newestEvent().Change, event.Change)

		w.must(w.Undo(w.ctx, asAlice, event.Change))
		w.must(w.Disconnect(w.ctx, asAlice, w.connected(asAlice, "site (Net)")[0].ID))
		w.expect(asAlice, "blog", "blog AAAA 2001:db8::1")
		w.connected(asAlice)
	})
}

func TestATemplateIsHeldToTheRulesForTokens(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.claim(asCarol, "carol"))
		w.must(w.edit(asAlice, Add, "box A 192.0.2.2"))
		txt := func(host string) string { return fmt.Sprintf(`{"type":"TXT","host":%q,"data":"x"}`, host) }
		for _, test := range []struct{ host, items, words string }{
			{"fixed.app", shopItems, "fixed"},
			{"box", shopItems, "own names"},
			{"dns", txt("_acme-challenge"), "own names"},
			{"sub", `{"type":"DS","host":"@","data":"1 13 1 0123456789012345678901234567890123456789"}`, "DNSSEC"},
			{"bob.team", shopItems, "do not own"},
			{"", txt("new") + "," + txt("carol"), "another owner"},
			{"", `{"type":"SPFM","host":"carol","spfRules":"mx"}`, "another owner"},
		} {
			r := w.render("x", test.host, test.items)
			w.refused(errorOf(w.PreviewTemplate(w.ctx, asAlice, r)), Forbidden, test.words)
			w.refused(w.force(asAlice, r), Forbidden, test.words)
		}
		w.expect(asAlice, "new", "")

		w.must(w.force(asCarol, w.render("site", "carol", siteItems)))
		w.refused(w.Disconnect(w.ctx, asDave, w.connected(asCarol, "site (Net)")[0].ID), NotFound, "no service")
		w.must(w.Release(w.ctx, asCarol, w.name("carol")))
		w.shows(w.store.State().ServicesAt(w.apex, w.name("carol")), "[]")
	}, opened)
}

func TestAServiceLastsAsLongAsOneOfItsRecords(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.force(asAlice, w.render("site", "app", siteItems)))
		w.must(w.edit(asAlice, Set, "app A 192.0.2.99"))
		w.shows(len(w.connected(asAlice, "site (Net)")[0].Records), "1")

		w.must(w.edit(asAlice, Delete, "proof.app TXT site"))
		w.shows(w.newestEvent().Kind, "disconnected")
		w.connected(asAlice)

		w.must(w.Undo(w.ctx, asAlice, w.newestEvent().Change))
		w.must(w.Disconnect(w.ctx, asAlice, w.connected(asAlice, "site (Net)")[0].ID))
		w.expect(asAlice, "app", "app A 192.0.2.99")
	})
}

func TestAnImportEndsTheServicesThatItLeavesOut(t *testing.T) {
	inWorld(t, func(w *world) {
		w.must(w.force(asAlice, w.render("site", "app", siteItems)))
		w.must(w.force(asAlice, w.render("shop", "shop", shopItems)))
		upload, err := w.ReadZoneFile(w.ctx, asAlice, w.apex, strings.NewReader("shop 60 A 192.0.2.20\n"), nil)
		w.must(err)
		w.must(errorOf(w.Import(w.ctx, asAlice, upload, "")))
		w.shows(w.store.State().ServicesAt(w.apex, w.name("app")), "[]")
		w.must(w.Disconnect(w.ctx, asAlice, w.connected(asAlice, "shop (Net)")[0].ID))
		w.expect(asAlice, "shop", "")
	})
}

func TestDisconnectingOneInstanceLeavesItsSiblings(t *testing.T) {
	inWorld(t, func(w *world) {
		for _, id := range []string{"", "b", "c"} {
			r := w.render("proof", "app", `{"type":"TXT","host":"@","data":"proof-`+id+`","ttl":300}`)
			r.MultiInstance, r.InstanceID = true, id
			w.must(w.force(asAlice, r))
		}
		key := template.Key{ProviderID: "example.net", ServiceID: "proof", Name: w.name("app")}
		w.must(w.Disconnect(w.ctx, asAlice, w.store.State().ServiceFor(w.apex, key).ID))
		key.InstanceID = "b"
		w.must(w.RevertTemplate(w.ctx, asAlice, key))
		w.expect(asAlice, "app", "app TXT proof-c")
		w.refused(w.RevertTemplate(w.ctx, asAlice, key), NotFound, "not applied")
	})
}

func TestOfTwoRivalAppliesOnlyOneTakesEffect(t *testing.T) {
	inWorld(t, func(w *world) {
		before := w.moment()
		w.must(w.force(asAlice, w.render("x", "app", shopItems)))
		d, err := before.draft(asAlice)
		w.must(err)
		w.must(errorOf(d.applyTemplate(w.render("x", "app", mailItems))))
		rival, err := d.change()
		w.must(err)
		w.shows(errorOf(w.store.State().Apply(rival)), "the service x (Net) had been changed or disconnected")
	})
}

func TestARedirectLastsAsLongAsItsAddresses(t *testing.T) {
	inWorld(t, func(w *world) {
		target := func(host string) string {
			redirect, _ := w.Redirect(w.ctx, w.name(host))
			return redirect.Target
		}
		for _, url := range []string{"https://one.example.net/", "https://two.example.net/"} {
			w.must(w.force(asAlice, w.render("go", "go", redirectTo(url))))
			w.shows(target("go"), url)
		}
		w.shows(target("x.go"), "")
		w.must(w.edit(asAlice, Set, "go A 192.0.2.99"))
		w.must(w.edit(asAlice, Set, "go A 192.0.2.53"))
		w.shows(target("go"), "")

		w.must(w.force(asAlice, w.render("all", "go", `{"type":"REDIR302","host":"*","target":"https://example.net/"}`)))
		w.must(w.edit(asAlice, Add, "own.go A 192.0.2.53"))
		w.shows([]string{target("a.b.go"), target("own.go")}, "[https://example.net/ ]")
	})
}

func TestATemplateAtAProviderAppliesAndReverts(t *testing.T) {
	inHostedWorld(t, func(h *hostedWorld) {
		site := h.render("site", "app", siteItems)
		h.refused(errorOf(h.ApplyTemplate(h.ctx, asAlice, site, ApplyOptions{})), Conflict, "192.0.2.1")
		preview, err := h.PreviewTemplate(h.ctx, asAlice, site)
		h.must(err)
		h.must(errorOf(h.ApplyTemplate(h.ctx, asAlice, site, ApplyOptions{Fingerprint: preview.Fingerprint})))
		h.expect(asAlice, "app", siteRecords)
		h.must(h.Disconnect(h.ctx, asAlice, h.connected(asAlice, "site (Net)")[0].ID))
		h.holds(atFirst[2:]...)

		for _, url := range []string{"https://one.example.net/", "https://two.example.net/"} {
			h.must(h.force(asAlice, h.render("go", "go", redirectTo(url))))
			redirect, _ := h.Redirect(h.ctx, h.name("go"))
			h.shows(redirect.Target, url)
		}
	})
}

// approveTemplates returns the swap of a new code for the templates mail and proof.
func (w *world) approveTemplates(hosts ...string) CodeSwap {
	w.t.Helper()
	approval := TemplateApproval{User: "alice", Provider: "Example.net", Services: []string{"mail", "proof"}, Client: "net"}
	for _, host := range hosts {
		approval.Names = append(approval.Names, w.name(host))
	}
	code, err := w.ApproveTemplates(w.ctx, approval)
	w.must(err)
	return CodeSwap{Code: code, Client: "net"}
}

func TestATemplateGrantCoversOnlyItsTemplatesAndHosts(t *testing.T) {
	inWorld(t, func(w *world) {
		tokens, err := w.SwapTemplateCode(w.ctx, w.approveTemplates("mail", "app"))
		w.must(err)
		w.shows(tokens.Grant.Templates(), "apply and revert the Domain Connect templates mail, proof of example.net on app.example.com, mail.example.com")
		client, err := w.AuthenticateTemplateToken(w.ctx, tokens.Access)
		w.must(err)
		w.refused(w.edit(client, Add, "mail TXT x"), Forbidden, "scopes")
		w.refused(w.force(client, w.render("shop", "mail", shopItems)), Forbidden, "does not cover")
		for _, host := range []string{"", "other", "sub.mail"} {
			w.refused(w.force(client, w.render("mail", host, mailItems)), Forbidden, "does not cover")
		}
		txtAt := func(name string) string { return `{"type":"TXT","host":"` + name + `","data":"x","ttl":300}` }
		w.refused(w.force(client, w.render("proof", "mail", txtAt("%domain%."))), Forbidden, "approved hosts")
		w.must(errorOf(w.PreviewTemplate(w.ctx, client, w.render("proof", "mail", txtAt("www.app.%domain%.")))))
		w.must(w.edit(asAlice, Add, ownSPF))
		w.must(errorOf(w.ApplyTemplate(w.ctx, client, w.render("mail", "mail", mailItems), ApplyOptions{})))
		w.must(w.force(client, w.render("proof", "app", txtAt("_acme-challenge"))))
		w.skip(2 * time.Hour)
		w.expect(asAlice, "app", "_acme-challenge.app TXT x")

		w.must(w.RevokeWithRecords(w.ctx, asAlice, client.Grant.ID))
		w.expect(asAlice, "mail", ownSPF)
		w.connected(asAlice)
		w.refused(w.force(client, w.render("mail", "mail", mailItems)), Unauthenticated, "revoked")

		foreign := TemplateApproval{User: "alice", Names: []zone.Name{w.apex, w.name("bob.team")}, Services: []string{"mail"}}
		w.refused(w.CheckTemplateApproval(w.ctx, foreign), Forbidden, "do not own bob.team")
	})
}

func TestCredentialsWorkOnlyInTheProtocolThatIssuedThem(t *testing.T) {
	inWorld(t, func(w *world) {
		swap := w.approveTemplates("")
		w.refused(errorOf(w.SwapCode(w.ctx, swap)), Unauthenticated, "only with Domain Connect")
		tokens, err := w.SwapTemplateCode(w.ctx, swap)
		w.must(err)
		w.refused(errorOf(w.Authenticate(w.ctx, tokens.Access)), Unauthenticated, "only with Domain Connect")
		w.refused(errorOf(w.Refresh(w.ctx, tokens.Refresh, "net")), Unauthenticated, "only with Domain Connect")
		w.refused(errorOf(w.RefreshTemplateToken(w.ctx, tokens.Refresh, "other")), Unauthenticated, "another client_id")
		w.must(errorOf(w.RefreshTemplateToken(w.ctx, tokens.Refresh, "net")))

		swap.Code, err = w.Approve(w.ctx, Approval{User: "alice", Name: w.apex, Scopes: allRecords, Client: "net"})
		w.must(err)
		w.refused(errorOf(w.SwapTemplateCode(w.ctx, swap)), Unauthenticated, "not issued for Domain Connect")
		tokens, err = w.SwapCode(w.ctx, swap)
		w.must(err)
		w.refused(errorOf(w.AuthenticateTemplateToken(w.ctx, tokens.Access)), Unauthenticated, "not issued for Domain Connect")
		w.refused(errorOf(w.RefreshTemplateToken(w.ctx, tokens.Refresh, "net")), Unauthenticated, "not issued for Domain Connect")
	})
}

func TestATemplateMayRepeatAFixedRecord(t *testing.T) {
	const fixedA = `{"type":"A","host":"@","pointsTo":"192.0.2.9","ttl":60}`
	inWorld(t, func(w *world) {
		items := fixedA + `,{"type":"SPFM","host":"@","spfRules":"mx"},{"type":"TXT","host":"proof","data":"x","ttl":300}`
		w.must(errorOf(w.ApplyTemplate(w.ctx, asAlice, w.render("site", "fixed.app", items), ApplyOptions{})))
		w.expect(asAlice, "app", "proof.fixed.app TXT x")
		w.must(w.force(asAlice, w.render("bare", "fixed.app", fixedA)))
		for _, service := range w.connected(asAlice, "bare (Net)", "site (Net)") {
			w.must(w.Disconnect(w.ctx, asAlice, service.ID))
		}
		w.expect(asAlice, "app", "")

		w.refused(w.force(asAlice, w.render("mail", "fixed.app", mailItems)), Conflict, "fixed")
		w.refused(w.force(asAlice, w.render("go", "front", redirectTo("https://example.net/"))), Forbidden, "fixed")
	}, func(layout *zone.Layout, _ *Options) {
		spec := &layout.Zones[0]
		spec.Records = append(spec.Records, zonetest.Records(t, spec.Apex, "front A 192.0.2.53\nfixed.app TXT \"v=spf1 mx -all\"")...)
	})
}

// templateClient returns a client that has applied mail and proof to app, with one SPF record.
func (w *world) templateClient() Caller {
	w.t.Helper()
	tokens, err := w.SwapTemplateCode(w.ctx, w.approveTemplates("app"))
	w.must(err)
	client, err := w.AuthenticateTemplateToken(w.ctx, tokens.Access)
	w.must(err)
	w.must(w.force(client, w.render("mail", "app", mailItems)))
	w.must(w.force(client, w.render("proof", "app", `{"type":"SPFM","host":"@","spfRules":"mx"}`)))
	return client
}

func TestATemplateGrantAndItsServicesEndInOneChange(t *testing.T) {
	inWorld(t, func(w *world) {
		id := w.templateClient().Grant.ID
		w.refused(w.RevokeWithRecords(w.ctx, AsUser("bob"), id), NotFound, "no grant")
		w.must(w.RevokeWithRecords(w.ctx, asAlice, id))
		w.expect(asAlice, "app", "")
		var kinds []state.EventKind
		for event := range w.reload().store.State().History(w.apex) {
			if event.Change == w.newestEvent().Change {
				kinds = append(kinds, event.Kind)
			}
		}
		slices.Sort(kinds)
		w.shows(kinds, fmt.Sprint([]state.EventKind{state.Disconnected, state.Disconnected, state.Edited, state.Revoked}))
	})
}

func TestRevokingATemplateGrantRevertsAtAProvider(t *testing.T) {
	inHostedWorld(t, func(h *hostedWorld) {
		id := h.templateClient().Grant.ID
		h.must(h.RevokeWithRecords(h.ctx, asAlice, id))
		h.holds(atFirst...)
		h.connected(asAlice)
		h.shows(h.store.State().Grant(id) == nil, "true")
	})
}
