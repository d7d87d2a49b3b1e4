package testcaddy

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"
)

// Form is what a browser would send at the press of a button.
type Form struct {
	Method string
	Action *url.URL
	Values url.Values

	// names includes boxes that are not ticked.
	names map[string]bool
}

// Form returns the form of the page's first button with that label or value.
func (r Response) Form(t testing.TB, button string) Form {
	t.Helper()
	for _, form := range elements(r.parse(t), "form") {
		for _, b := range elements(form, "button") {
			if attribute(b, "value") == button || text(b) == button {
				return r.readForm(t, form, b)
			}
		}
	}
	t.Fatalf("%s (status %d) has no button %q:\n%s", r.URL, r.Status, button, r.Body)
	return Form{}
}

// Text returns what a reader sees of the page, with single spaces.
func (r Response) Text(t testing.TB) string {
	t.Helper()
	return text(r.parse(t))
}

func (r Response) parse(t testing.TB) *html.Node {
	t.Helper()
	page, err := html.Parse(strings.NewReader(r.Body))
	must(t, err)
	return page
}

func (r Response) readForm(t testing.TB, node, button *html.Node) Form {
	t.Helper()
	action, err := r.URL.Parse(attribute(node, "action"))
	must(t, err)
	method := strings.ToUpper(cmp.Or(attribute(node, "method"), http.MethodGet))
	form := Form{method, action, url.Values{}, map[string]bool{}}
	for _, field := range append(elements(node, "input", "select", "textarea"), button) {
		if name := attribute(field, "name"); name != "" {
			form.names[name] = true
			if value, sent := valueOf(field); sent {
				form.Values.Add(name, value)
			}
		}
	}
	return form
}

func valueOf(field *html.Node) (value string, sent bool) {
	switch kind := attribute(field, "type"); {
	case has(field, "disabled"):
		return "", false
	case kind == "checkbox" || kind == "radio":
		return cmp.Or(attribute(field, "value"), "on"), has(field, "checked")
	case field.Data == "textarea" && field.FirstChild != nil:
		return field.FirstChild.Data, true
	case field.Data == "select":
		options := elements(field, "option")
		if len(options) == 0 {
			return "", false
		}
		return valueOf(options[max(0, slices.IndexFunc(options, func(o *html.Node) bool { return has(o, "selected") }))])
	case field.Data == "option" && !has(field, "value"):
		return text(field), true
	}
	return attribute(field, "value"), true
}

func elements(root *html.Node, tags ...string) (found []*html.Node) {
	for node := range root.Descendants() {
		if node.Type == html.ElementNode && slices.Contains(tags, node.Data) {
			found = append(found, node)
		}
	}
	return found
}

func has(node *html.Node, name string) bool {
	return slices.ContainsFunc(node.Attr, func(a html.Attribute) bool { return a.Key == name })
}

func attribute(node *html.Node, name string) string {
	for _, a := range node.Attr {
		if a.Key == name {
			return a.Val
		}
	}
	return ""
}

func text(root *html.Node) string {
	var all strings.Builder
	for node := range root.Descendants() {
		if node.Type == html.TextNode {
			all.WriteString(node.Data)
		} else if node.Data == "td" || node.Data == "th" {
			all.WriteByte(' ')
		}
	}
	return strings.Join(strings.Fields(all.String()), " ")
}
