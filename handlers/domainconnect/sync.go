package domainconnect

import (
	"embed"
	"net/http"
	"net/url"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/template"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

var (
	//go:embed sync.html syncdone.html
	syncFiles    embed.FS
	syncPage     = pages.NewTemplate[*syncView](syncFiles, "sync.html")
	syncDonePage = pages.NewTemplate[syncDoneView](syncFiles, "syncdone.html")
)

type syncView struct {
	ProviderName, ServiceName string
	Name, SignedBy            zone.Name
	WarnPhishing              bool
	Return                    *url.URL
	Problem                   string
	// The outcome is empty if there is nothing to approve.
	authority.TemplateOutcome
}

// syncDoneView is empty if the owner denied the request.
type syncDoneView struct {
	Name        zone.Name
	ServiceName string
}

// applySync shows the consent page of the synchronous flow, and takes its form.
func (s *server) applySync(v *pages.Visit) error {
	t, err := s.findTemplate(v.Request.PathValue("provider"), v.Request.PathValue("service"))
	if err != nil {
		return err
	}
	if t.SyncBlock {
		return authority.Errorf(authority.Forbidden, "this template cannot be applied by a link, as it has syncBlock; the service must use the asynchronous flow")
	}
	// Sign-in comes first, so that strangers cannot make us look up keys.
	if ok, err := v.RequireUser(); !ok {
		return err
	}
	request, err := s.parseSyncRequest(v.Request, t)
	if err != nil {
		return err
	}
	view := &syncView{
		ProviderName: t.ProviderName, ServiceName: t.ServiceName,
		SignedBy: t.SyncPubKeyDomain, WarnPhishing: t.WarnPhishing, Return: request.redirect,
	}
	rendered, err := s.render(t, request.params)
	if err != nil {
		err = faultyRequest(err)
	} else {
		view.Name, view.ProviderName, view.ServiceName = rendered.Name, rendered.ProviderName, rendered.ServiceName
		err = s.previewSync(v, view, rendered)
	}
	switch action := v.Form.Get("action"); {
	case action == "deny":
		request.finish(v, syncRefusal(err).Params(), syncDoneView{})
		return nil
	case action == "approve" && err == nil:
		if err = s.approveSync(v, view, rendered); err == nil {
			request.finish(v, url.Values{}, syncDoneView{view.Name, view.ServiceName})
			return nil
		}
	}
	view.show(v, err)
	return nil
}

func (s *server) previewSync(v *pages.Visit, view *syncView, rendered *template.Rendered) error {
	outcome, err := s.service.PreviewTemplate(v.Request.Context(), authority.AsUser(v.User), rendered)
	if err == nil {
		view.TemplateOutcome = *outcome
	}
	return err
}

// approveSync applies what the form's page showed. If that is out of date, the
// view gets what would happen now.
func (s *server) approveSync(v *pages.Visit, view *syncView, rendered *template.Rendered) error {
	shown := v.Form.Get("shown")
	if shown == "" {
		return authority.Errorf(authority.Conflict, "nothing was applied; look at the changes first")
	}
	outcome, err := s.service.ApplyTemplate(v.Request.Context(), authority.AsUser(v.User), rendered, authority.ApplyOptions{Fingerprint: shown})
	if outcome != nil {
		view.TemplateOutcome = *outcome
	}
	return err
}

func (view *syncView) show(v *pages.Visit, problem error) {
	status := http.StatusOK
	if problem != nil {
		status, view.Problem = v.Explain(problem)
	}
	v.LetFormsLeave()
	syncPage.Render(v, status, view)
}

// syncRefusal says why the owner went back without approving. The service
// learns of its own faults, but nothing of the owner's names or records.
func syncRefusal(problem error) *oauth.Error {
	if problem == nil {
		return oauth.Refuse(oauth.AccessDenied, "user_cancel")
	}
	switch failure := authority.AsError(problem); failure.Kind {
	case authority.Invalid:
		return oauth.Refuse(oauth.InvalidRequest, failure.Message)
	case authority.Forbidden, authority.NotFound, authority.Conflict, authority.TooLarge:
		return oauth.Refuse(oauth.AccessDenied, "the user cannot apply the template to this name")
	default:
		return oauth.Refuse(oauth.TemporarilyUnavailable, "try again later")
	}
}

// finish returns to the service with result, or else shows the last page.
func (request *syncRequest) finish(v *pages.Visit, result url.Values, done syncDoneView) {
	if request.redirect == nil {
		syncDonePage.Render(v, http.StatusOK, done)
		return
	}
	v.Redirect(oauth.Answer(request.redirect, request.params, result))
}
