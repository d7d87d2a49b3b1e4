package access

import (
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const templatePrefix = "template:"

// TemplateScope returns the scope for applying and reverting one Domain Connect
// template. It covers no record by itself. The ids may be in any case.
func TemplateScope(provider, service string) Scope {
	return Scope(templatePrefix + strings.ToLower(provider+"/"+service))
}

// Template returns the ids in a scope from TemplateScope, or false for any other.
func (s Scope) Template() (provider, service string, ok bool) {
	ids, ok := strings.CutPrefix(string(s), templatePrefix)
	if !ok {
		return "", "", false
	}
	return strings.Cut(ids, "/")
}

// ForTemplates reports whether the grant is for templates instead of records.
func (g *Grant) ForTemplates() bool { return len(g.Hosts) > 0 }

// CoversTemplate reports whether the grant includes a template at exactly this name.
func (g *Grant) CoversTemplate(provider, service string, name zone.Name) bool {
	return slices.Contains(g.Hosts, name) && slices.Contains(g.Scopes, TemplateScope(provider, service))
}
