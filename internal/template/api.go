package template

import (
	"errors"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Library holds the templates of a folder.
type Library struct{}

// Load reads the .json files of dir. Each of skipped names a file that is not
// a valid template, and says why.
func Load(dir string) (lib *Library, skipped []error, err error) {
	return nil, nil, errors.ErrUnsupported
}

// Parse reads one template.
func Parse(text []byte) (*Template, error) { return nil, errors.ErrUnsupported }

// Find returns the template with these ids, or nil.
func (l *Library) Find(providerID, serviceID string) *Template { return nil }

// All returns the templates, ordered by their ids.
func (l *Library) All() []*Template { return nil }

// ErrNoRedirects is Render's error for a redirect without a Redirector.
var ErrNoRedirects = errors.New("the template needs web redirects, which this server is not set up for")

// Request says where and how to apply a template.
type Request struct {
	Domain zone.Name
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

// Render fills in the template. All names that it sets lie within the domain.
func (t *Template) Render(req Request) (*Rendered, error) { return nil, errors.ErrUnsupported }

// Change is what an apply or a revert does.
type Change struct {
	// Remove comes before Add. A record whose TTL changes is in both.
	Remove, Add []zone.Record
	// Conflicts are the records that are in the template's way. The rest of
	// Remove is the template's own, a merged SPF record, or goes with a service in Off.
	Conflicts []zone.Record
	// Off holds the instances that end: those displaced, or those reverted.
	Off []Instance
	// Put holds the instances to store, each in place of any with its Key. After
	// an apply, the last is the template's own.
	Put []Instance
}

// Plan works out how to apply r, given the records and the instances of its
// zone. The error, a *zone.ConflictError, is for a fixed record in the way.
func Plan(existing []zone.Record, applied []Instance, r *Rendered) (Change, error) {
	return Change{}, errors.ErrUnsupported
}

// PlanRevert works out how to remove the instance with this key, or without an
// InstanceID, all of the template at that name. Off is empty if there is none.
func PlanRevert(existing []zone.Record, applied []Instance, key Key) Change { return Change{} }
