package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/caddyserver/caddy/v2"

	"github.com/caddynamedrop/caddy-namedrop/internal/hosted"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// hasProvider reports whether z is hosted elsewhere, and checks what that rules out.
func (r *resolver) hasProvider(path string, z Zone) bool {
	if z.ProviderRaw == nil {
		return false
	}
	fixed := errors.New("a zone with a provider has no fixed records, since this server does not answer for it; set them at the provider")
	if len(z.Records) > 0 {
		r.ok(Index(path+".records", 0), fixed)
	}
	if z.File != "" {
		r.ok(path+".file", fixed)
	}
	if z.DNSSEC {
		r.ok(path+".dnssec", errors.New("a zone with a provider cannot be signed here, since this server does not answer for it; turn DNSSEC on at the provider"))
	}
	var fields map[string]json.RawMessage
	if json.Unmarshal(z.ProviderRaw, &fields) == nil && len(fields) == 1 && string(fields["name"]) == `"namedrop"` {
		r.ok(path+".provider", errors.New("the zone would be its own provider; give another server's URL and a token, or remove the option"))
	}
	return true
}

// allHosted reports whether there are zones, and none of them needs a DNS server here.
func allHosted(catalog *zone.Catalog) bool {
	return len(catalog.Zones()) > 0 && len(catalog.Served().Zones()) == 0
}

// LoadProviders provisions the providers of a Config that has been resolved,
// and returns them by apex. It asks them nothing.
func LoadProviders(ctx caddy.Context, c *Config) (map[zone.Name]*hosted.Host, error) {
	hosts := map[zone.Name]*hosted.Host{}
	for i, z := range c.Zones {
		if z.ProviderRaw == nil {
			continue
		}
		apex, err := parseHostName(z.Name)
		if err == nil {
			hosts[apex], err = z.loadProvider(ctx, apex)
		}
		if err != nil {
			return nil, &FieldError{Path: Index("zones", i) + ".provider", Err: err}
		}
	}
	return hosts, nil
}

func (z Zone) loadProvider(ctx caddy.Context, apex zone.Name) (*hosted.Host, error) {
	var settings any
	if err := json.Unmarshal(z.ProviderRaw, &settings); err != nil {
		return nil, err
	}
	if fields, ok := settings.(map[string]any); ok {
		delete(fields, "name")
	}
	module, err := ctx.LoadModule(&z, "ProviderRaw")
	if err != nil {
		return nil, err
	}
	provider, ok := module.(hosted.Provider)
	if !ok {
		return nil, fmt.Errorf("%s cannot get, append and delete records, and a zone needs all three", caddy.GetModuleID(module))
	}
	// Any setting may be a secret. The longest go first, as one may hold another.
	secrets := expandedStrings(settings)
	slices.SortFunc(secrets, func(a, b string) int { return len(b) - len(a) })
	return hosted.New(apex, provider, secrets), nil
}

// expandedStrings returns the strings in a JSON value, with their placeholders expanded.
func expandedStrings(value any) (found []string) {
	switch value := value.(type) {
	case string:
		return []string{caddy.NewReplacer().ReplaceKnown(value, "")}
	case []any:
		for _, item := range value {
			found = append(found, expandedStrings(item)...)
		}
	case map[string]any:
		for _, item := range value {
			found = append(found, expandedStrings(item)...)
		}
	}
	return found
}
