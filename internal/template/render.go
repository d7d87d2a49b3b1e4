package template

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// ErrNoRedirects is Render's error for a redirect without a Redirector.
var ErrNoRedirects = errors.New("the template needs web redirects, which this server is not set up for")

// Request says where and how to apply a template.
type Request struct {
	Domain zone.Name
	// Apex is that of Domain's zone, if it lies above Domain.
	Apex zone.Name
	// Host is relative to Domain, which "" and "@" stand for.
	Host   string
	Params map[string]string
	// Groups selects records. If it is empty, all are applied.
	Groups []string
	// InstanceID counts only for a template with multiInstance.
	InstanceID string
	// Redirector holds the A, AAAA or ALIAS records that lead to the server of
	// redirects. A redirect's name gets them, whatever name they have.
	Redirector []zone.Record
}

// Rendered is a template with its variables filled in.
type Rendered struct {
	Instance
	MultiInstance bool
	// Groups are those that were asked for; none means all.
	Groups []string
}

// renderer is the work of one Render.
type renderer struct {
	Rendered
	values     values
	apex       zone.Name
	redirector []zone.Record
}

// Render fills in the template. All names that it sets lie within the domain.
// Records outside any group belong to all groups.
func (t *Template) Render(req Request) (*Rendered, error) {
	r, err := t.newRenderer(req)
	if err != nil {
		return nil, err
	}
	for i := range t.entries {
		if e := &t.entries[i]; r.selects(e.Group) {
			if err := r.add(e); err != nil {
				return nil, err
			}
		}
	}
	return &r.Rendered, nil
}

func (t *Template) newRenderer(req Request) (*renderer, error) {
	name, err := parseOwner(req.Host, req.Domain, req.Domain)
	if err != nil {
		return nil, fmt.Errorf("host: %w", err)
	}
	r := &renderer{apex: cmp.Or(req.Apex, req.Domain), redirector: req.Redirector, values: values{}}
	if t.HostRequired && name == r.apex {
		return nil, fmt.Errorf("host is missing: this template is for a name below %s", name)
	}
	r.Key = Key{ProviderID: t.ProviderID, ServiceID: t.ServiceID, Name: name}
	r.Domain, r.ProviderName, r.ServiceName = req.Domain, t.ProviderName, t.ServiceName
	if t.MultiInstance {
		r.MultiInstance, r.InstanceID = true, req.InstanceID
	}
	for _, group := range req.Groups {
		if group = strings.TrimSpace(group); group != "" {
			r.Groups = append(r.Groups, group)
		}
	}
	maps.Copy(r.values, req.Params)
	r.values["domain"], r.values["host"], r.values["fqdn"] = req.Domain.String(), name.Relative(req.Domain), name.String()
	return r, nil
}

func (r *Rendered) selects(group string) bool {
	return group == "" || len(r.Groups) == 0 || slices.Contains(r.Groups, group)
}

func (r *renderer) add(e *entry) error {
	if err := r.values.check(e.fields()); err != nil {
		return err
	}
	name, err := r.owner(e)
	if err != nil {
		return blame(err, e.Host, e.Service, e.Protocol)
	}
	switch {
	case e.redirectCode != 0:
		return r.addRedirect(e, name)
	case e.recordType == 0:
		rules, err := parseRules(r.values.fill(e.value))
		if err != nil {
			return blame(err, e.value)
		}
		return r.addSPF(e, SPF{Name: name, Terms: rules, TTL: r.ttl(e, spfTTL), All: "~all"})
	}
	record, err := r.record(e, name)
	if err != nil {
		return err
	}
	// A second SPF record would void both (RFC 7208 section 4.5), so one that
	// does not ask to replace the first is merged into it.
	if spf, ok := asMerge(record); ok && !e.exclusive {
		return r.addSPF(e, spf)
	}
	return r.addRecord(e, record)
}

func (r *renderer) addRecord(e *entry, record zone.Record) error {
	if err := r.fits(record); err != nil {
		return blame(err, e.Host)
	}
	if e.redirectCode == 0 && record.Type.IsHost() && r.redirect(record.Name) != nil {
		return blame(fmt.Errorf("%s cannot have both a redirect and the template's %s record", record.Name, record.Type), e.Host)
	}
	r.Records = append(r.Records, Record{Record: record, Part: e.part, Exclusive: e.exclusive, Prefix: e.Prefix})
	return nil
}

func (r *renderer) addSPF(e *entry, spf SPF) error {
	if err := r.fits(spf.standIn()); err != nil {
		return blame(err, e.Host)
	}
	spf.Group = e.Group
	r.SPF = append(r.SPF, spf)
	return nil
}

// fits checks a record against its place, and against the template's others.
func (r *renderer) fits(record zone.Record) error {
	if record.Type == zone.TypeNS && record.Name == r.apex {
		return fmt.Errorf("only a registrar can change the name servers of %s", r.apex)
	}
	if err := zone.Conflict(r.apex, record, nil); err != nil {
		return errors.New(err.Error()) // The request is at fault, not the zone's content.
	}
	for _, other := range r.claims() {
		if !record.Same(other.Record) && excludes(record, other.Record) {
			return fmt.Errorf("the template sets both %s and %s, which cannot stand together", other.Describe(), record.Describe())
		}
	}
	return nil
}

func (r *renderer) addRedirect(e *entry, name zone.Name) error {
	if len(r.redirector) == 0 {
		return ErrNoRedirects
	}
	target, err := parseTarget(r.values.fill(e.value))
	if err != nil {
		return blame(err, e.value)
	}
	redirect := Redirect{Name: name, Target: target, Code: e.redirectCode, Part: e.part}
	if other := r.redirect(name); other != nil && !other.same(redirect) {
		return blame(fmt.Errorf("the template sets two redirects for %s", name), e.Host, e.value)
	} else if other == nil && slices.ContainsFunc(r.Records, func(o Record) bool { return o.Name == name && o.Type.IsHost() }) {
		return blame(fmt.Errorf("%s cannot have both a redirect and the template's address", name), e.Host)
	}
	for _, lead := range r.redirector {
		if err := r.addRecord(e, zone.Record{Name: name, Type: lead.Type, TTL: lead.TTL, Data: lead.Data}); err != nil {
			return err
		}
	}
	r.Redirects = append(r.Redirects, redirect)
	return nil
}

// parseTarget reads a redirect's URL. Draft 03 has a bare domain here.
func parseTarget(text string) (string, error) {
	full := text
	if !strings.Contains(text, ":") {
		full = "https://" + text
	}
	u, err := url.Parse(full)
	if err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.User == nil && !strings.Contains(text, " ") {
		if host, err := zone.ParseName(u.Hostname()); err == nil && host != zone.Root {
			u.Host = strings.TrimSuffix(host.String()+":"+u.Port(), ":")
			return u.String(), nil
		}
	}
	return "", fmt.Errorf("%q is no target for a redirect: expected a URL such as https://www.example.com", text)
}

// redirect returns the instance's redirect for name, or nil.
func (in *Instance) redirect(name zone.Name) *Redirect {
	if i := slices.IndexFunc(in.Redirects, func(r Redirect) bool { return r.Name == name }); i >= 0 {
		return &in.Redirects[i]
	}
	return nil
}

func (r Redirect) same(other Redirect) bool {
	return r.Name == other.Name && r.Target == other.Target && r.Code == other.Code
}
