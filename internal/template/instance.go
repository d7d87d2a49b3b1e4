package template

import (
	"encoding/json"
	"errors"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Key identifies an Instance.
type Key struct {
	ProviderID string `json:"provider"`
	ServiceID  string `json:"service"`
	// Name is the host and domain to which the template is applied.
	Name zone.Name `json:"name"`
	// InstanceID is the service's own id for it, with multiInstance only.
	InstanceID string `json:"instance,omitempty"`
}

// Instance is what applying a template has left. It is never modified once
// planned. Its JSON form is the stored format.
type Instance struct {
	Key
	// Domain is Name, or the name above it that the request gave.
	Domain       zone.Name `json:"domain"`
	ProviderName string    `json:"provider_name,omitempty"`
	ServiceName  string    `json:"service_name,omitempty"`

	Records   []Record   `json:"records,omitempty"`
	SPF       []SPF      `json:"spf,omitempty"`
	Redirects []Redirect `json:"redirects,omitempty"`
}

// Part says how an item belongs to its template.
type Part struct {
	Group string `json:"group,omitempty"`
	// Essential means that the service is switched off if the item is displaced.
	Essential bool `json:"essential,omitempty"`
}

// Record is a record that a template sets.
type Record struct {
	zone.Record
	Part
	// Exclusive makes a TXT record displace those that start with Prefix, which
	// may be empty. Neither is stored.
	Exclusive bool
	Prefix    string
	// Found marks a record that the owner had set already. A revert leaves it.
	Found bool
}

type storedRecord struct {
	Record zone.Records `json:"record"`
	Part
	Found bool `json:"found,omitempty"`
}

// MarshalJSON implements json.Marshaler.
func (r Record) MarshalJSON() ([]byte, error) {
	return json.Marshal(storedRecord{zone.Records{r.Record}, r.Part, r.Found})
}

// UnmarshalJSON implements json.Unmarshaler.
func (r *Record) UnmarshalJSON(text []byte) error {
	var stored storedRecord
	if err := json.Unmarshal(text, &stored); err != nil {
		return err
	}
	if len(stored.Record) != 1 {
		return errors.New("a template's stored record is damaged")
	}
	*r = Record{Record: stored.Record[0], Part: stored.Part, Found: stored.Found}
	return nil
}

// SPF is what a template merges into the SPF record of a name.
type SPF struct {
	Name  zone.Name `json:"name"`
	Group string    `json:"group,omitempty"`
	// Terms are mechanisms and modifiers, without "v=spf1" and "all".
	Terms []string `json:"terms"`
	// TTL and All, the final term, are for a record that does not exist yet.
	// Neither is stored.
	TTL uint32 `json:"-"`
	All string `json:"-"`
	// Found holds the owner's own spelling of those terms that the record had
	// already. A revert leaves them.
	Found []string `json:"found,omitempty"`
	// Created means that a template made the record, which so goes with its last term.
	Created bool `json:"created,omitempty"`
}

// Redirect sends the web requests for a name elsewhere.
type Redirect struct {
	Name zone.Name `json:"name"`
	// Target is an http or https URL.
	Target string `json:"target"`
	// Code is 301 or 302.
	Code int `json:"code"`
	Part
}
