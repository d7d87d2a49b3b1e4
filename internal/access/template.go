package access

import (
	"fmt"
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

// DescribeTemplates says what scopes from TemplateScope allow on hosts, as in
// "apply and revert the Domain Connect template mail of example.net on example.com".
func DescribeTemplates(scopes []Scope, hosts []zone.Name) string {
	var provider string
	services, names := make([]string, len(scopes)), make([]string, len(hosts))
	for i, scope := range scopes {
		provider, services[i], _ = scope.Template()
	}
	for i, host := range hosts {
		names[i] = host.String()
	}
	noun := "template"
	if len(scopes) > 1 {
		noun += "s"
	}
	return fmt.Sprintf("apply and revert the Domain Connect %s %s of %s on %s", noun, strings.Join(services, ", "), provider, strings.Join(names, ", "))
}

// Templates is DescribeTemplates for a grant that is ForTemplates.
func (g *Grant) Templates() string { return DescribeTemplates(g.Scopes, g.Hosts) }

// ForTemplates reports whether the grant is for templates instead of records.
func (g *Grant) ForTemplates() bool { return len(g.Hosts) > 0 }

// CoversTemplate reports whether the grant includes a template at exactly this name.
func (g *Grant) CoversTemplate(provider, service string, name zone.Name) bool {
	return slices.Contains(g.Hosts, name) && slices.Contains(g.Scopes, TemplateScope(provider, service))
}
