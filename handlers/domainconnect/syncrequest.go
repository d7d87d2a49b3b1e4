package domainconnect

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/template"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// maxSharedName keeps a request from filling the consent page with its own words.
const maxSharedName = 100

// A syncRequest is a request of the synchronous flow whose sender may be answered.
type syncRequest struct {
	params url.Values
	// redirect is nil if the service wants no return.
	redirect *url.URL
}

// parseSyncRequest checks all that must hold before redirect_uri is trusted.
func (s *server) parseSyncRequest(r *http.Request, t *template.Template) (*syncRequest, error) {
	params, err := oauth.ParseQuery(r.URL.RawQuery)
	if err == nil {
		err = oauth.CheckUnrepeated(params, slices.Sorted(maps.Keys(params))...)
	}
	if err != nil {
		return nil, faultyRequest(err)
	}
	if t.SyncPubKeyDomain != "" {
		if err := s.checkSignature(r.Context(), t.SyncPubKeyDomain, r.URL.RawQuery, params); err != nil {
			return nil, err
		}
	}
	request := &syncRequest{params: params}
	if text := params.Get("redirect_uri"); text != "" {
		request.redirect, err = parseReturn(t, text)
	}
	return request, err
}

func faultyRequest(err error) error {
	return authority.Errorf(authority.Invalid, "the service that sent you here made a faulty request, and nothing was changed: %v", err)
}

// parseReturn reads the redirect_uri of a request that is signed if t requires it.
func parseReturn(t *template.Template, text string) (*url.URL, error) {
	// Unlike OAuth, this flow does not forbid a fragment.
	text, fragment, _ := strings.Cut(text, "#")
	redirect, err := oauth.ParseAppURL("redirect_uri", text)
	if err != nil {
		return nil, faultyRequest(err)
	}
	redirect.RawFragment = fragment
	if redirect.Fragment, err = url.PathUnescape(fragment); err != nil {
		return nil, faultyRequest(err)
	}
	host, err := zone.ParseName(redirect.Hostname())
	if t.SyncPubKeyDomain == "" && (err != nil || !slices.ContainsFunc(t.SyncRedirectDomains, host.Within)) {
		return nil, authority.Errorf(authority.Forbidden, "redirect_uri leads to %s, which is not in the template's syncRedirectDomain", redirect.Hostname())
	}
	return redirect, nil
}

// render fills in a template from the parameters of either flow.
func (s *server) render(t *template.Template, params url.Values) (*template.Rendered, error) {
	domain, err := parseCallDomain(params.Get("domain"))
	if err != nil {
		return nil, authority.Errorf(authority.Invalid, "%v", err)
	}
	values := make(map[string]string, len(params))
	for name := range params {
		values[name] = params.Get(name)
	}
	var apex zone.Name // clients of draft 03 pass a subdomain as the domain
	if z := s.service.View().Find(domain); z != nil {
		apex = z.Apex
	}
	rendered, err := t.Render(template.Request{
		Domain: domain, Apex: apex, Host: params.Get("host"), Params: values, InstanceID: params.Get("instanceId"),
		Groups:     strings.FieldsFunc(params.Get("groupId"), func(r rune) bool { return r == ',' || r == ' ' }),
		Redirector: s.redirector(domain),
	})
	if err != nil {
		return nil, authority.Errorf(authority.Invalid, "%v", err)
	}
	if len(rendered.Records)+len(rendered.SPF) == 0 && len(t.Groups) > 0 {
		return nil, authority.Errorf(authority.Invalid, "groupId %q selects no record: expected one of %s", params.Get("groupId"), strings.Join(t.Groups, ", "))
	}
	rendered.ProviderName, rendered.ServiceName, err = shownNames(t, params)
	return rendered, err
}

func shownNames(t *template.Template, params url.Values) (provider, service string, err error) {
	if provider, err = sharedName(params, "providerName", t.ProviderName, t.SharedProviderName); err != nil {
		return "", "", err
	}
	service, err = sharedName(params, "serviceName", t.ServiceName, t.SharedServiceName)
	return provider, service, err
}

// sharedName returns one of the template's names, with what the request adds to
// it if it may. The template's own comes first, so that no request can pose as another.
func sharedName(params url.Values, param, own string, shared bool) (string, error) {
	added := strings.Join(strings.Fields(params.Get(param)), " ")
	switch {
	case !shared || added == "" || added == own:
		return own, nil
	case utf8.RuneCountInString(added) > maxSharedName || !utf8.ValidString(added) || strings.ContainsFunc(added, isUnseen):
		return "", authority.Errorf(authority.Invalid, "%s must be plain text of at most %d characters", param, maxSharedName)
	}
	return own + " (" + added + ")", nil
}

func isUnseen(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Bidi_Control) }

// redirector returns the records that lead a redirected name to this Caddy.
func (s *server) redirector(name zone.Name) (records []zone.Record) {
	const ttl = 300
	for _, addr := range s.redirect {
		records = append(records, zone.AddressRecord(name, ttl, addr))
	}
	return records
}
