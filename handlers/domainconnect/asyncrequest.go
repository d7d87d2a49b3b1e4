package domainconnect

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/internal/template"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// asyncRequest is a registered client's request for consent.
type asyncRequest struct {
	params   url.Values
	redirect *url.URL
	services []asyncService
	domain   zone.Name
	names    []zone.Name
}

// parseAsyncRequest checks who asks and where the answer goes.
func (s *server) parseAsyncRequest(query string) (a *asyncRequest, err error) {
	a = new(asyncRequest)
	if a.params, err = oauth.ParseQuery(query); err != nil {
		return nil, err
	}
	a.redirect, err = s.registeredRedirect(a.params)
	return a, err
}

// readWishes checks the rest of the request, whose faults the client may be told.
// service is from the path, and may be empty.
func (s *server) readWishes(a *asyncRequest, provider, service string) *oauth.Error {
	if err := oauth.CheckUnrepeated(a.params, "response_type", "scope", "state", "domain", "host"); err != nil {
		return oauth.Refuse(oauth.InvalidRequest, err.Error())
	}
	if cmp.Or(a.params.Get("response_type"), "code") != "code" {
		return oauth.Refuse(oauth.UnsupportedResponseType, "response_type must be code")
	}
	templates, err := s.scopeTemplates(a.params.Get("scope"), provider, service)
	if err != nil {
		return oauth.Refuse(oauth.InvalidScope, err.Error())
	}
	for _, t := range templates {
		wish := asyncService{template: t}
		if wish.Provider, wish.Name, err = shownNames(t, a.params); err != nil {
			return oauth.Refuse(oauth.InvalidRequest, err.Error())
		}
		a.services = append(a.services, wish)
	}
	if err := a.readNames(); err != nil {
		return oauth.Refuse(oauth.InvalidRequest, err.Error())
	}
	return nil
}

func (s *server) scopeTemplates(scope, provider, service string) (templates []*template.Template, err error) {
	for _, id := range strings.Fields(service + " " + scope) {
		t, err := s.findTemplate(provider, id)
		if err != nil {
			return nil, err
		}
		if !slices.Contains(templates, t) {
			templates = append(templates, t)
		}
	}
	if len(templates) == 0 {
		return nil, errors.New("scope is missing: expected service ids, with spaces between")
	}
	return templates, nil
}

// readNames reads domain and host, a list in which an empty entry is the domain.
func (a *asyncRequest) readNames() (err error) {
	if a.domain, err = parseCallDomain(a.params.Get("domain")); err != nil {
		return err
	}
	for host := range strings.SplitSeq(a.params.Get("host"), ",") {
		name, err := parseCallHost(host, a.domain)
		if err != nil {
			return err
		}
		a.names = append(a.names, name)
	}
	slices.SortFunc(a.names, zone.Name.Compare)
	a.names = slices.Compact(a.names)
	return nil
}

func parseCallDomain(text string) (zone.Name, error) {
	if strings.TrimSpace(text) == "" {
		return "", errors.New("domain is missing: expected a name such as example.com")
	}
	domain, err := zone.ParseName(text)
	if err != nil {
		return "", fmt.Errorf("domain: %w", err)
	}
	return domain, nil
}

func parseCallHost(text string, domain zone.Name) (zone.Name, error) {
	name, err := zone.ParseHost(text, domain)
	if err != nil {
		return "", fmt.Errorf("host: %w", err)
	}
	if !name.Within(domain) {
		return "", fmt.Errorf("host %s is not part of %s", name, domain)
	}
	return name, nil
}

// answer returns the redirect that carries a result to the client.
func (a *asyncRequest) answer(result url.Values) string {
	return oauth.Answer(a.redirect, a.params, result)
}
