package console

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/template"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

var (
	offersPage = newPage[offersView](servicesPath, "offers")
	startPage  = newPage[startView](servicesPath, "start")
)

type offersView struct {
	Search string
	Offers []offer
	Pager  pager
}

type startView struct {
	Offer   offer
	Form    *form
	Domains []zone.Name
}

// An offer is a template that the owner can start: here, or else at its LaunchURL.
type offer struct {
	*template.Template
	StartsHere bool
}

// offerOf returns false for a template that only its service can start, or that would be refused.
func (c *console) offerOf(t *template.Template) (offer, bool) {
	if t == nil || t.NeedsRedirects && !c.service.Templates().Redirects {
		return offer{}, false
	}
	o := offer{t, len(t.Variables) == 0 && t.SyncPubKeyDomain == "" && !t.SyncBlock}
	return o, o.StartsHere || t.LaunchURL != ""
}

// matches reports whether the offer's names and ids hold each of the lower-case words.
func (o offer) matches(words []string) bool {
	text := strings.ToLower(strings.Join([]string{o.ServiceName, o.ProviderName, o.ServiceID, o.ProviderID}, " "))
	return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(text, word) })
}

func (c *console) showOffers(v *pages.Visit) error {
	view := offersView{Search: strings.TrimSpace(v.Query.Get("q")), Pager: newPager(v)}
	words := strings.Fields(strings.ToLower(view.Search))
	var offers []offer
	for _, t := range c.service.Templates().All() {
		if o, ok := c.offerOf(t); ok && o.matches(words) {
			offers = append(offers, o)
		}
	}
	view.Offers = pageOf(&view.Pager, offers)
	offersPage.render(v, http.StatusOK, view)
	return nil
}

// onOffer makes a page for each offer that starts here, chosen by the query.
func (c *console) onOffer(act func(*pages.Visit, offer)) action {
	return func(v *pages.Visit) error {
		o, _ := c.offerOf(c.service.Templates().Find(v.Query.Get("provider"), v.Query.Get("service")))
		if !o.StartsHere {
			return authority.Errorf(authority.NotFound, "there is no such service that can be connected from here")
		}
		act(v, o)
		return nil
	}
}

func (c *console) offerStart(v *pages.Visit, o offer) { c.showStart(v, o, newForm(url.Values{})) }

func (c *console) showStart(v *pages.Visit, o offer, f *form) {
	startPage.render(v, f.status, startView{o, f, c.service.Domains(v.User)})
}

// start leads into the synchronous flow, whose page asks for consent.
func (c *console) start(v *pages.Visit, o offer) {
	f := newForm(v.Form)
	name := f.hostInDomain()
	domain, _ := zone.ParseName(f.text("domain")) // hostInDomain has noted any fault
	if f.isSound() && o.HostRequired && name == domain {
		f.check("host", authority.Errorf(authority.Invalid, "this service needs a host, such as www"))
	}
	if !f.isSound() {
		c.showStart(v, o, f)
		return
	}
	query := url.Values{"domain": {domain.String()}}
	if name != domain {
		query.Set("host", name.Relative(domain))
	}
	v.Redirect(c.service.Templates().Base + "/v2/domainTemplates/providers/" + url.PathEscape(o.ProviderID) +
		"/services/" + url.PathEscape(o.ServiceID) + "/apply?" + query.Encode())
}
