package config

import (
	"fmt"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Open lets every user who can sign in claim free names directly under a zone's apex.
type Open struct {
	// The most names that one user may hold in the zone. Default: 5.
	Quota int `json:"quota,omitempty"`

	// Labels that nobody may claim, such as `shop`, besides `www`, `mail` and
	// the others that are always reserved.
	Reserved []string `json:"reserved,omitempty"`
}

func (r *resolver) open(path string, o *Open, apex zone.Name) *zone.OpenPolicy {
	if o == nil {
		return nil
	}
	policy := &zone.OpenPolicy{Quota: zone.DefaultQuota}
	r.ok(path+".quota", setCount(&policy.Quota, o.Quota))
	for i, text := range o.Reserved {
		name, err := zone.ParseHost(text, apex)
		if err == nil && (name.Parent() != apex || !zone.IsHostLabel(name.Label())) {
			err = fmt.Errorf("%q is not a name that could be claimed in %s; give one label, such as shop", text, apex)
		}
		if r.ok(Index(path+".reserved", i), err) {
			policy.Reserved = append(policy.Reserved, name.Label())
		}
	}
	return policy
}
