package domainconnect

import (
	"context"
	"embed"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/oauth"
	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/template"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// maxPreviews bounds the work for one page, and keeps its buttons within reach.
const maxPreviews = 20

var (
	//go:embed async.html
	asyncFile embed.FS
	asyncPage = pages.NewTemplate[*asyncView](asyncFile, "async.html")
)

type asyncView struct {
	Client   string
	Return   *url.URL
	Services []asyncService
	Names    []zone.Name
	// Problem is set if the request cannot be granted.
	Problem string

	Previews     []asyncPreview
	MorePreviews int
}

type asyncService struct {
	Name, Provider string
	template       *template.Template
}

// Variables are those whose values the client chooses at each apply.
func (s asyncService) Variables() string { return strings.Join(s.template.Variables, ", ") }

// An asyncPreview is what one template would do at one name. It has neither an
// Outcome nor a Problem if the request lacks values.
type asyncPreview struct {
	Service string
	Name    zone.Name
	Outcome *authority.TemplateOutcome
	Problem string
}

// asyncConsent shows the consent page of the asynchronous flow, and takes its form.
func (s *server) asyncConsent(v *pages.Visit) error {
	request, err := s.parseAsyncRequest(v.Request.URL.RawQuery)
	if err != nil {
		return faultyRequest(err)
	}
	if ok, err := v.RequireUser(); !ok {
		return err
	}
	refusal := s.readWishes(request, v.Request.PathValue("provider"), v.Request.PathValue("service"))
	if refusal == nil && v.Form.Get("action") == "deny" {
		refusal = oauth.Refuse(oauth.AccessDenied, "the owner denied the request")
	}
	if refusal != nil {
		v.Redirect(request.answer(refusal.Params()))
		return nil
	}
	s.decideAsync(v, request)
	return nil
}

// decideAsync grants the request if the owner approves it, and else shows it.
func (s *server) decideAsync(v *pages.Visit, request *asyncRequest) {
	ctx, approval := v.Request.Context(), request.approval()
	approval.User = v.User
	view := &asyncView{Client: approval.Client, Return: request.redirect, Services: request.services, Names: request.names}
	err := s.service.CheckTemplateApproval(ctx, approval)
	if err == nil && v.Form.Get("action") == "approve" {
		var code string
		if code, err = s.service.ApproveTemplates(ctx, approval); err == nil {
			v.Redirect(request.answer(url.Values{"code": {code}}))
			return
		}
	}
	status := http.StatusOK
	if err != nil {
		status, view.Problem = v.Explain(err)
	} else {
		view.Previews = s.previewAsync(ctx, authority.AsUser(v.User), request)
		view.MorePreviews = len(view.Services)*len(view.Names) - len(view.Previews)
	}
	v.LetFormsLeave()
	asyncPage.Render(v, status, view)
}

func (a *asyncRequest) approval() authority.TemplateApproval {
	approval := authority.TemplateApproval{
		Names: a.names, Provider: a.services[0].template.ProviderID, Label: a.services[0].Provider,
		Client: a.params.Get("client_id"), Redirect: a.params.Get("redirect_uri"),
	}
	for _, service := range a.services {
		approval.Services = append(approval.Services, service.template.ServiceID)
	}
	return approval
}

func (s *server) previewAsync(ctx context.Context, user authority.Caller, request *asyncRequest) (previews []asyncPreview) {
	params := maps.Clone(request.params)
	for _, name := range request.names {
		params.Set("host", name.Relative(request.domain))
		for _, service := range request.services {
			if len(previews) == maxPreviews {
				return previews
			}
			preview := asyncPreview{Service: service.Name, Name: name}
			rendered, err := s.render(service.template, params)
			if err == nil {
				preview.Outcome, err = s.service.PreviewTemplate(ctx, user, rendered)
			} else if slices.ContainsFunc(service.template.Variables, func(v string) bool { return !params.Has(v) }) {
				err = nil // the values may come with the apply
			}
			if err != nil {
				preview.Problem = authority.AsError(err).Message
			}
			previews = append(previews, preview)
		}
	}
	return previews
}
