package console

import (
	"maps"
	"net/url"
	"strconv"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
)

const pageSize = 50

// A pager is the place in a long list, for the template "pager".
type pager struct {
	Number, Total int
	query         url.Values
}

func newPager(v *pages.Visit) pager {
	number, _ := strconv.ParseInt(v.Query.Get("page"), 10, 24) // a faulty number is the first page
	return pager{Number: max(int(number), 1), query: v.Query}
}

func (p pager) offset() int { return (p.Number - 1) * pageSize }

func (p pager) Last() int { return max((p.Total+pageSize-1)/pageSize, 1) }

func (p pager) Previous() string { return p.link(p.Number - 1) }

func (p pager) Next() string { return p.link(p.Number + 1) }

// link returns the query of another page, or "" if there is no such page.
func (p pager) link(number int) string {
	if number < 1 || number > p.Last() {
		return ""
	}
	query := maps.Clone(p.query)
	query.Del("done")
	query.Set("page", strconv.Itoa(number))
	return "?" + query.Encode()
}

// pageOf returns the pager's part of a whole list.
func pageOf[T any](p *pager, all []T) []T {
	p.Total = len(all)
	p.Number = min(p.Number, p.Last())
	return all[p.offset():min(p.offset()+pageSize, len(all))]
}

// fetch has get read the pager's page and return the total. Past the end of the
// list, it reads the last page.
func (p *pager) fetch(get func(offset int) (total int, err error)) (err error) {
	if p.Total, err = get(p.offset()); err == nil && p.Number > p.Last() {
		p.Number = p.Last()
		p.Total, err = get(p.offset())
	}
	return err
}
