package state

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/template"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A Service is an applied Domain Connect template. A stored Service is never
// modified; a change stores its next version.
type Service struct {
	ID      string `json:"id"`
	Version int    `json:"version"`
	template.Instance
	// Claim is the id of the claim that holds its name, if any.
	Claim string `json:"claim,omitempty"`
	// Grant is the id of the grant that last applied it, unless the owner did.
	Grant   string    `json:"grant,omitempty"`
	Applied time.Time `json:"applied"`
}

// Title names the service and its provider to people.
func (s *Service) Title() string {
	provider, service := cmp.Or(s.ProviderName, s.ProviderID), cmp.Or(s.ServiceName, s.ServiceID)
	if strings.Contains(service, provider) {
		return service
	}
	return service + " (" + provider + ")"
}

// Names returns, in order, the name it is applied to and those of its items.
func (s *Service) Names() []zone.Name {
	names := []zone.Name{s.Name}
	for _, r := range s.Records {
		names = append(names, r.Name)
	}
	for _, spf := range s.SPF {
		names = append(names, spf.Name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Standing returns the service without the items that are no longer among the
// records that at gives, or nil if none is left of those that it brought.
func (s *Service) Standing(at func(zone.Name) []zone.Record) *Service {
	left := *s
	left.Records = slices.DeleteFunc(slices.Clone(s.Records), func(r template.Record) bool {
		return !slices.ContainsFunc(at(r.Name), r.SameValue)
	})
	left.SPF = slices.DeleteFunc(slices.Clone(s.SPF), func(spf template.SPF) bool {
		return !slices.ContainsFunc(at(spf.Name), spf.HeldBy)
	})
	left.Redirects = slices.DeleteFunc(slices.Clone(s.Redirects), func(redirect template.Redirect) bool {
		return !slices.ContainsFunc(left.Records, func(r template.Record) bool { return r.Name == redirect.Name && r.Type.IsHost() })
	})
	if s.hasItems() && !left.hasItems() || s.hasOwnItems() && !left.hasOwnItems() {
		return nil
	}
	return &left
}

func (s *Service) hasItems() bool { return len(s.Records)+len(s.SPF) > 0 }

// hasOwnItems reports whether it has more than the owner had set already.
func (s *Service) hasOwnItems() bool {
	return len(s.Redirects) > 0 ||
		slices.ContainsFunc(s.Records, func(r template.Record) bool { return !r.Found }) ||
		slices.ContainsFunc(s.SPF, func(spf template.SPF) bool { return len(spf.Terms) > len(spf.Found) })
}

// size estimates the memory that the service holds. s may be nil.
func (s *Service) size() int {
	if s == nil {
		return 0
	}
	const serviceSize, itemSize = 400, 200
	size := serviceSize + (len(s.Records)+len(s.SPF)+len(s.Redirects))*itemSize
	for _, r := range s.Records {
		size += len(r.Data)
	}
	return size
}
