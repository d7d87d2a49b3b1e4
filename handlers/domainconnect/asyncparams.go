package domainconnect

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
)

// readCallParams joins the parameters of a call's query and body. One may be in
// both, as long as it has one value: an empty one gives way.
func (s *server) readCallParams(w http.ResponseWriter, r *http.Request) (url.Values, error) {
	query, err := oauth.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, authority.Errorf(authority.Invalid, "%v", err)
	}
	body, err := web.ReadBody(w, r, s.service.Limits().RequestBody)
	if err != nil {
		return nil, err
	}
	params, err := parseCallBody(body, hasForm(r))
	if err != nil {
		return nil, err
	}
	for name, values := range query {
		params[name] = append(params[name], values...)
	}
	for name, values := range params {
		for i := range values {
			values[i] = strings.TrimSpace(values[i])
		}
		values = slices.Compact(slices.DeleteFunc(values, func(v string) bool { return v == "" }))
		if len(values) > 1 {
			return nil, authority.Errorf(authority.Invalid, "%q is given twice, with different values", name)
		}
		params.Set(name, strings.Join(values, ""))
	}
	return params, nil
}

// parseCallBody reads JSON, as Domain Connect has it, or a form, as OAuth
// libraries send. curl calls any body a form.
func parseCallBody(body []byte, isForm bool) (url.Values, error) {
	text := bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff")))
	if len(text) > 0 && (!isForm || text[0] == '{') {
		return parseJSONParams(body)
	}
	form, err := oauth.ParseQuery(string(text))
	if err != nil {
		return nil, authority.Errorf(authority.Invalid, "the body is neither JSON nor a form")
	}
	return form, nil
}

// parseJSONParams takes a number or a boolean as it is written, and null as absent.
func parseJSONParams(body []byte) (url.Values, error) {
	var fields map[string]json.RawMessage
	if err := web.DecodeJSON(body, &fields); err != nil {
		return nil, err
	}
	params := url.Values{}
	for name, raw := range fields {
		value := string(raw)
		switch {
		case value == "null":
			continue
		case raw[0] == '{' || raw[0] == '[' || raw[0] == '"' && json.Unmarshal(raw, &value) != nil:
			return nil, authority.Errorf(authority.Invalid, "%q must be a string, a number, true or false", name)
		}
		params.Set(name, value)
	}
	return params, nil
}
