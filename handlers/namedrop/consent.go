package namedrop

import (
	"embed"
	"net/http"
	"net/url"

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

type scopeWords struct{ Title, Detail string }

var wordsForScope = map[access.Scope]scopeWords{
	access.ScopeHosts:   {"Choose the servers behind the name", "It decides what visitors see, and can get certificates that way. A, AAAA, CNAME and ALIAS records."},
	access.ScopeMail:    {"Set up mail", "It decides where mail is delivered, and who may send as this name. MX, SPF, DKIM and DMARC records."},
	access.ScopeACME:    {"Get TLS certificates", "It can prove to a certificate authority that it controls the name. ACME challenge records."},
	access.ScopeAtproto: {"Use the name as an AT Protocol handle", "It decides which account, on Bluesky for instance, has this name. The _atproto record."},
}

type consentView struct {
	Action  string
	Client  *url.URL
	Exposed bool
	Scopes  []scopeWords
	Domains []zone.Name

	// The owner's choice. Name is empty, and Problem set, if it cannot be granted.
	Domain, Name  zone.Name
	Host, Problem string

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
		refusal = &oauthError{accessDenied, "the owner denied the request"}
	}
	if refusal != nil {
		v.Redirect(request.answer(s.issuer, refusal.params()))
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
		if err = s.approve(v, request, name, scopes); err == nil {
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
	for _, scope := range scopes {
		view.Scopes = append(view.Scopes, wordsForScope[scope])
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
	// People type the whole name as often as its first part.
	if full, err := zone.ParseName(view.Host); err == nil && full.Within(view.Domain) {
		return full, nil
	}
	if name, err = parseHost(view.Host, view.Domain); err != nil {
		return "", authority.Errorf(authority.Invalid, "%v", err)
	}
	if !name.Within(view.Domain) {
		return "", authority.Errorf(authority.Invalid, "%s is not part of %s", name, view.Domain)
	}
	return name, nil
}

func (s *server) preview(v *pages.Visit, view *consentView, name zone.Name, scopes []access.Scope) error {
	records, err := s.service.Preview(v.Request.Context(), v.User, name, scopes)
	if err != nil {
		return err
	}
	shown := min(len(records), maxShownRecords)
	view.Name, view.Records, view.MoreRecords = name, records[:shown], len(records)-shown
	return nil
}

func (s *server) approve(v *pages.Visit, request *authRequest, name zone.Name, scopes []access.Scope) error {
	code, err := s.service.Approve(v.Request.Context(), authority.Approval{
		User: v.User, Name: name, Scopes: scopes,
		Client: request.client.String(), Redirect: request.redirect.String(), Challenge: request.challenge(),
	})
	if err != nil {
		return err
	}
	v.Redirect(request.answer(s.issuer, url.Values{"code": {code}}))
	return nil
}
