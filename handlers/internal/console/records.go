package console

import (
	"cmp"
	"net/url"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

var recordsPage = newPage[recordsView](namesPath, "records")

type recordsView struct {
	Name   zone.Name
	Search string
	Rows   []row
	Pager  pager
	Form   *form

	Delegated bool
}

// A row is a record on the page of the name top.
type row struct {
	authority.ListedRecord
	top zone.Name
}

func (r row) Host() string { return cmp.Or(r.Name.Relative(r.top), "@") }

func (r row) EditPath() string { return pathToEdit(r.top, r.Record) }

// Setter says who set the record.
func (r row) Setter() string {
	switch {
	case len(r.Services) > 0 && !r.Fixed:
		return strings.Join(r.Services, ", ")
	case r.Source == nil && !r.Fixed:
		return "the DNS provider"
	case r.Fixed:
		return "the server"
	case r.Revoked:
		return describeActor(r.SetBy) + " (revoked)"
	case r.SetBy.Grant == "" && r.SetBy.User == "":
		return "the operator"
	}
	return describeActor(r.SetBy)
}

func (c *console) showRecords(v *pages.Visit, top zone.Name) error {
	return c.listRecords(v, top, newForm(url.Values{}))
}

func (c *console) listRecords(v *pages.Visit, top zone.Name, f *form) error {
	view := recordsView{Name: top, Search: strings.TrimSpace(v.Query.Get("q")), Pager: newPager(v), Form: f}
	var list authority.RecordPage
	err := view.Pager.fetch(func(offset int) (_ int, err error) {
		list, err = c.service.List(v.Request.Context(), caller(v), authority.Listing{Top: top, Search: view.Search, Offset: offset, Limit: pageSize})
		return list.Total, err
	})
	if err != nil {
		return err
	}
	for _, r := range list.Records {
		view.Rows = append(view.Rows, row{r, top})
	}
	_, err = c.service.DelegationOf(v.Request.Context(), caller(v), top)
	view.Delegated = err == nil
	recordsPage.render(v, f.status, view)
	return nil
}
