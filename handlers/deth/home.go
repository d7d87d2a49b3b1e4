package deth

import (
	"maps"
	"net/http"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/web"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	tagPrefix = "tag:deth@ietf.org,2016-08-02:"
	// otherType, the first for private use, stands for all without fields of their own.
	otherType zone.Type = 65280
)

// A home is a JSON home document (draft-nottingham-json-home).
type home struct {
	Resources map[string]resource `json:"resources"`
}

type resource struct {
	Template string `json:"href-template"`
	Vars     struct {
		Label  string `json:"label"`
		Number string `json:"number,omitempty"`
	} `json:"href-vars"`
	Hints struct {
		Allow []string `json:"allow"`
	} `json:"hints"`
}

func (s *server) serveHome(w http.ResponseWriter, r *http.Request) error {
	caller, err := s.authenticate(r)
	if err != nil {
		return err
	}
	types, err := s.service.EditableTypes(r.Context(), caller, append(slices.Collect(maps.Keys(dataFields)), otherType))
	if err != nil {
		return err
	}
	document := home{Resources: map[string]resource{}}
	for _, t := range types {
		document.add(t)
	}
	w.Header().Set("Content-Type", "application/json-home")
	web.WriteJSON(w, http.StatusOK, document)
	return nil
}

func (h home) add(t zone.Type) {
	name := t.String()
	entry := resource{Template: name + "/{label}"}
	if t == otherType {
		name, entry.Template, entry.Vars.Number = "TYPE", "TYPE{number}/{label}", tagPrefix+"number"
	}
	entry.Vars.Label, entry.Hints.Allow = tagPrefix+"label", setMethods
	h.Resources[tagPrefix+name] = entry
}
