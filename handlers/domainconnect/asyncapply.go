package domainconnect

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"strconv"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/template"
	"github.com/caddynamedrop/caddy-namedrop/internal/web"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// An asyncCall is an authenticated apply or revert.
type asyncCall struct {
	caller       authority.Caller
	template     *template.Template
	params       url.Values
	domain, name zone.Name
}

func (s *server) readAsyncCall(w http.ResponseWriter, r *http.Request) (c asyncCall, err error) {
	if c.caller, err = s.authenticateCall(r); err != nil {
		return c, err
	}
	if c.template, err = s.findTemplate(r.PathValue("provider"), r.PathValue("service")); err != nil {
		return c, err
	}
	if c.params, err = s.readCallParams(w, r); err != nil {
		return c, err
	}
	if c.domain, err = parseCallDomain(c.params.Get("domain")); err == nil {
		c.name, err = parseCallHost(c.params.Get("host"), c.domain)
	}
	if err != nil {
		return c, authority.Errorf(authority.Invalid, "%v", err)
	}
	return c, nil
}

func (s *server) asyncApply(w http.ResponseWriter, r *http.Request) error {
	c, err := s.readAsyncCall(w, r)
	if err != nil {
		return err
	}
	force, err := strconv.ParseBool(cmp.Or(c.params.Get("force"), "0"))
	if err != nil {
		return authority.Errorf(authority.Invalid, "force is %q: expected 1 or 0", c.params.Get("force"))
	}
	rendered, err := s.render(c.template, c.params)
	if err != nil {
		return err
	}
	if _, err := s.service.ApplyTemplate(r.Context(), c.caller, rendered, authority.ApplyOptions{Force: force}); err != nil {
		return &domainError{err, c.domain}
	}
	writeDone(w, "the template is applied to "+c.name.String())
	return nil
}

func (s *server) asyncRevert(w http.ResponseWriter, r *http.Request) error {
	c, err := s.readAsyncCall(w, r)
	if err != nil {
		return err
	}
	key := template.Key{ProviderID: c.template.ProviderID, ServiceID: c.template.ServiceID, Name: c.name}
	if c.template.MultiInstance {
		key.InstanceID = c.params.Get("instanceId")
	}
	if err := s.service.RevertTemplate(r.Context(), c.caller, key); err != nil {
		return &domainError{err, c.domain}
	}
	writeDone(w, "the template is removed from "+c.name.String())
	return nil
}

type callReply struct {
	Code    int              `json:"code,string"`
	Message string           `json:"message"`
	Records []conflictRecord `json:"records,omitzero"`
}

type conflictRecord struct {
	Type string `json:"type"`
	Host string `json:"host"`
	Data string `json:"data"`
}

// writeDone does not answer 204, since domainconnect_python needs a JSON body.
func writeDone(w http.ResponseWriter, message string) {
	web.WriteJSON(w, http.StatusOK, callReply{Code: http.StatusOK, Message: message})
}

// domainError is a refusal whose conflicts are given relative to the call's domain.
type domainError struct {
	error
	domain zone.Name
}

func (e *domainError) Unwrap() error { return e.error }

func (e *domainError) conflicts() []conflictRecord {
	records := []conflictRecord{}
	for _, r := range authority.AsError(e.error).Conflicts {
		host := r.Name.FQDN()
		if r.Name.Within(e.domain) {
			host = cmp.Or(r.Name.Relative(e.domain), "@")
		}
		records = append(records, conflictRecord{r.Type.String(), host, r.Value()})
	}
	return records
}

func writeCallError(w http.ResponseWriter, status int, err error) {
	reply := callReply{Code: status, Message: authority.AsError(err).Message}
	if refusal, ok := errors.AsType[*domainError](err); ok && status == http.StatusConflict {
		reply.Records = refusal.conflicts()
	}
	oauth.AskForBearer(w, status)
	web.WriteJSON(w, status, reply)
}
