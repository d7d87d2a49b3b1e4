package service

import "github.com/caddynamedrop/caddy-namedrop/internal/template"

// Templates is what a Domain Connect handler serves.
type Templates struct {
	*template.Library
	// Base is the handler's base path, without a final slash.
	Base string
	// Redirects is set if the handler supports templates with web redirects.
	Redirects bool
}

// OfferTemplates gives the console its Services page. Like Announce, which
// publishes the handler's discovery record, it is called while the config is
// provisioned. The first handler's offer counts.
func (s *Service) OfferTemplates(offer Templates) {
	if s.templates == nil {
		s.templates = &offer
	}
}

// Templates returns what was offered, or nil. As handlers are provisioned in no
// fixed order, only a request can rely on the answer.
func (s *Service) Templates() *Templates { return s.templates }

// ServeRedirects notes, while the config is provisioned, that a handler answers
// the visitors of redirected names.
func (s *Service) ServeRedirects() { s.redirects = true }

// LacksRedirects reports whether templates may set web redirects that no handler
// of this config serves.
func (s *Service) LacksRedirects() bool {
	return s.templates != nil && s.templates.Redirects && !s.redirects
}
