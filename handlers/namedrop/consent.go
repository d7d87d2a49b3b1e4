package namedrop

import (
	"embed"
	"net/http"
	"net/url"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// maxShownRecords keeps the buttons within reach in a large zone.
const maxShownRecords = 50

var (
	//go:embed consent.html
	consentFile embed.FS
	consentPage = pages.NewTemplate[*consentView](consentFile, "consent.html")
)

type consentView struct {
	Action  string
	Client  *url.URL
	Exposed bool
	Scopes  []pages.ScopeWords
	Domains []zone.Name
	// Open are the zones of others in which the user can claim a name.
	Open []zone.Name

	// The owner's choice. Name is empty, and Problem set, if it cannot be granted.
	Domain, Name  zone.Name
	Host, Problem string
	// Claimed is the name that approving would claim, if any.
	Claimed zone.Name

	Records     []zone.Record
	MoreRecords int
}

// authorize shows the consent page, and takes its form.
func (s *server) authorize(v *pages.Visit) error {
	request, err := parseAuthRequest(v.Request.URL.RawQuery)
	if err != nil {
		return authority.Errorf(authority.Invalid, "the app that sent you here made a faulty request, and was given nothing: %v", err)
	}
	// Anyone can be a client, so even errors go back only after sign-in: else this
	// would be an open redirector (RFC 9700 section 4.11.2).
	if ok, err := v.RequireUser(); !ok {
		return err
	}
	scopes, refusal := request.scopes()
	if refusal == nil && v.Form.Get("action") == "deny" {
		refusal = oauth.Refuse(oauth.AccessDenied, "the owner denied the request")
	}
	if refusal != nil {
		v.Redirect(request.answer(s.issuer, refusal.Params()))
		return nil
	}
	s.consent(v, request, scopes)
	return nil
}

// consent grants the owner's choice if they approve it, and else shows it.
func (s *server) consent(v *pages.Visit, request *authRequest, scopes []access.Scope) {
	view := s.newConsentView(v, request, scopes)
	name, err := view.choose(v.Form)
	switch {
	case err != nil || name == "":
	case v.Form.Get("action") == "approve":
		if err = s.approve(v, request, name, scopes, view.claims()); err == nil {
			return
		}
	default:
		err = s.preview(v, view, name, scopes)
	}
	status := http.StatusOK
	if err != nil {
		status, view.Problem = v.Explain(err)
	}
	v.LetFormsLeave()
	consentPage.Render(v, status, view)
}

func (s *server) newConsentView(v *pages.Visit, request *authRequest, scopes []access.Scope) *consentView {
	view := &consentView{
		Action: s.base + authorizePath + "?" + request.params.Encode(),
		Client: request.client, Exposed: request.isExposed(), Domains: s.service.Domains(v.User),
	}
	view.Open = slices.DeleteFunc(s.service.OpenZones(), func(apex zone.Name) bool { return slices.Contains(view.Domains, apex) })
	for _, scope := range scopes {
		view.Scopes = append(view.Scopes, pages.WordsFor(scope))
	}
	return view
}

// choose notes the form's domain and host, and returns the name that they make.
// Before the form is sent, that is the first domain, if there is one.
func (view *consentView) choose(form url.Values) (name zone.Name, err error) {
	if form == nil {
		if len(view.Domains) > 0 {
			view.Domain = view.Domains[0]
		}
		return view.Domain, nil
	}
	view.Host = form.Get("host")
	if view.Domain, err = zone.ParseName(form.Get("domain")); err != nil {
		return "", authority.Errorf(authority.Invalid, "choose a domain: %v", err)
	}
	if name, err = pages.ParseHost(view.Host, view.Domain); err != nil {
		return "", authority.Errorf(authority.Invalid, "%v", err)
	}
	if name == view.Domain && view.claims() {
		return "", authority.Errorf(authority.Invalid, "enter as the host the name that you want to claim in %s", name)
	}
	return name, nil
}

// claims reports whether the chosen domain is one to claim a name in.
func (view *consentView) claims() bool { return slices.Contains(view.Open, view.Domain) }

func (s *server) preview(v *pages.Visit, view *consentView, name zone.Name, scopes []access.Scope) (err error) {
	var records []zone.Record
	if view.claims() {
		view.Claimed, records, err = s.service.PreviewClaim(v.Request.Context(), v.User, name, scopes)
	} else {
		records, err = s.service.Preview(v.Request.Context(), v.User, name, scopes)
	}
	if err != nil {
		return err
	}
	shown := min(len(records), maxShownRecords)
	view.Name, view.Records, view.MoreRecords = name, records[:shown], len(records)-shown
	return nil
}

func (s *server) approve(v *pages.Visit, request *authRequest, name zone.Name, scopes []access.Scope, claim bool) error {
	code, err := s.service.Approve(v.Request.Context(), authority.Approval{
		User: v.User, Name: name, Scopes: scopes, Claim: claim,
		Client: request.client.String(), Redirect: request.redirect.String(), Challenge: request.challenge(),
	})
	if err != nil {
		return err
	}
	v.Redirect(request.answer(s.issuer, url.Values{"code": {code}}))
	return nil
}
