package domainconnect

import (
	"cmp"
	"net/http"

	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/template"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// windowSize is the width and height of a pop-up for the consent page.
const windowSize = 750

type settings struct {
	ProviderID          string   `json:"providerId"`
	ProviderName        string   `json:"providerName"`
	ProviderDisplayName string   `json:"providerDisplayName"`
	SyncUX              string   `json:"urlSyncUX"`
	AsyncUX             string   `json:"urlAsyncUX,omitempty"`
	API                 string   `json:"urlAPI"`
	Width               int      `json:"width"`
	Height              int      `json:"height"`
	ControlPanel        string   `json:"urlControlPanel"`
	NameServers         []string `json:"nameServers,omitempty"`
}

// settings answers for any name in a zone: a claimed name is its owner's
// domain, and clients of draft 03 pass a subdomain.
func (s *server) settings(w http.ResponseWriter, r *http.Request) error {
	domain, err := zone.ParseName(r.PathValue("domain"))
	if err != nil {
		return authority.Errorf(authority.Invalid, "domain: %v", err)
	}
	view, err := s.service.LatestView(r.Context())
	if err != nil {
		return err
	}
	z := view.Find(domain)
	if z == nil || z == view.IPZone() {
		return authority.Errorf(authority.NotFound, "%s is in no zone of this server", domain)
	}
	id := s.service.URL.Hostname()
	name := cmp.Or(s.displayName, id)
	body := settings{
		ProviderID: id, ProviderName: name, ProviderDisplayName: name,
		SyncUX: s.prefix(), API: s.prefix(), ControlPanel: s.prefix() + "/", Width: windowSize, Height: windowSize,
	}
	if len(s.clients) > 0 {
		body.AsyncUX = s.prefix()
	}
	for _, ns := range zone.SetOf(view.At(z, z.Apex), zone.TypeNS) {
		body.NameServers = append(body.NameServers, ns.Target().String())
	}
	web.WriteJSON(w, http.StatusOK, body)
	return nil
}

func (s *server) queryTemplate(w http.ResponseWriter, r *http.Request) error {
	t, err := s.findTemplate(r.PathValue("provider"), r.PathValue("service"))
	if err != nil {
		return err
	}
	web.WriteJSON(w, http.StatusOK, struct {
		Version int `json:"version"`
	}{t.Version})
	return nil
}

// findTemplate returns a template that this server supports.
func (s *server) findTemplate(providerID, serviceID string) (*template.Template, error) {
	t := s.library.Find(providerID, serviceID)
	switch {
	case t == nil:
		return nil, authority.Errorf(authority.NotFound, "this server has no template %q of the provider %q", serviceID, providerID)
	case t.NeedsRedirects && len(s.redirect) == 0:
		return nil, authority.Errorf(authority.NotFound, "%v", template.ErrNoRedirects)
	}
	return t, nil
}
