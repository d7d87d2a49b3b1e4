package console

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// A form is what the user entered, and what is wrong with it.
type form struct {
	values   url.Values
	problems map[string]string // by field; "" is the form as a whole
	first    string            // the first field at fault, which gets the focus
	status   int
}

func newForm(values url.Values) *form {
	return &form{values: values, problems: map[string]string{}, status: http.StatusOK}
}

// A field is what the templates "input" and "beside" show.
type field struct {
	Name, Value, Problem string
	Focus                bool
}

func (f *form) Field(name string) field {
	return field{name, f.values.Get(name), f.problems[name], f.first == name}
}

func (f *form) Problem() string { return f.problems[""] }

func (f *form) text(name string) string { return strings.TrimSpace(f.values.Get(name)) }

func (f *form) isSound() bool { return len(f.problems) == 0 }

// check notes what, if anything, is wrong with a field's text.
func (f *form) check(name string, err error) {
	if err == nil {
		return
	}
	if f.isSound() {
		f.first = name
	}
	f.problems[name], f.status = err.Error(), http.StatusBadRequest
}

// refuse notes the authority's refusal beside a field.
func (f *form) refuse(v *pages.Visit, name string, err error) {
	f.first = name
	f.status, f.problems[name] = v.Explain(err)
}

// fieldFor returns the field to blame for a refusal of one of the given kinds,
// and else the form as a whole.
func fieldFor(err error, fields map[authority.Kind]string) string {
	return fields[authority.AsError(err).Kind]
}

// host returns the name that the field "host" stands for in domain.
func (f *form) host(domain zone.Name) zone.Name {
	name, err := pages.ParseHost(f.text("host"), domain)
	f.check("host", err)
	return name
}

// hostInDomain returns the name that the fields "host" and "domain" make.
func (f *form) hostInDomain() zone.Name {
	domain, err := zone.ParseName(f.text("domain"))
	if f.check("domain", err); err != nil {
		return ""
	}
	return f.host(domain)
}
