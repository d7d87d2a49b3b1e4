package pages

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
)

var (
	//go:embed templates
	templates embed.FS
	//go:embed style.css
	style []byte
	// The address changes with the content, so browsers may keep it for good.
	styleAddress = fmt.Sprintf("%s?v=%.6x", stylePath, sha256.Sum256(style))
)

func serveStyle(v *Visit) error {
	v.w.Header().Set("Content-Type", "text/css; charset=utf-8")
	v.w.Header().Set("Cache-Control", "max-age=31536000, immutable")
	_, _ = v.w.Write(style)
	return nil
}

// Template is a page that shows a T in the shared layout.
type Template[T any] struct{ html *template.Template }

// frame is what a page's templates see.
type frame[T any] struct {
	Page              T
	Host, Base, Style string
	User              access.User
	CSRF              string
	CanSignOut        bool
}

// NewTemplate parses files that define "title" and "main", and perhaps "nav" and
// "width", and panics if it cannot.
// They find their T in .Page and the base path in .Base. Each form must
// include {{template "csrf" .}}; {{template "problem" <message>}} shows an
// error, {{template "records" <[]zone.Record>}} a table, {{template "cells" <zone.Record>}}
// the cells of a row, and {{count 2 "record"}} a number of things.
func NewTemplate[T any](files fs.FS, names ...string) Template[T] {
	layout := template.New("layout.html").Funcs(template.FuncMap{"sentence": sentence, "count": count})
	layout = template.Must(layout.ParseFS(templates, "templates/layout.html"))
	return Template[T]{template.Must(layout.ParseFS(files, names...))}
}

// Render answers the visit with the page. After [Template.Progress], it sends
// only the rest of it, and the status is 200.
func (t Template[T]) Render(v *Visit, status int, page T) {
	if v.begun {
		t.send(v, status, "after progress", newFrame(v, page))
		return
	}
	t.send(v, status, "layout.html", newFrame(v, page))
}

// A Step is how far slow work has come. Of is 0 if that cannot be measured.
type Step struct {
	Text     string
	Done, Of int64
}

// Progress shows a step at once, in the place of the one before, by leaving the
// page unfinished. page need only fill the title and the navigation. Some
// template's Render must follow.
func (t Template[T]) Progress(v *Visit, page T, step Step) {
	if !v.begun {
		t.send(v, http.StatusOK, "before progress", newFrame(v, page))
		v.begun = true
	}
	_ = t.html.ExecuteTemplate(v.w, "step", step) // the work goes on if the browser has gone
	_ = http.NewResponseController(v.w).Flush()
}

func newFrame[T any](v *Visit, page T) frame[T] {
	return frame[T]{
		Page: page, Host: v.site.service.URL.Host, Base: v.site.base, Style: v.site.base + styleAddress,
		User: v.User, CSRF: v.csrf, CanSignOut: v.signIn != "",
	}
}

func (t Template[T]) send(v *Visit, status int, part string, data frame[T]) {
	var body bytes.Buffer
	if err := t.html.ExecuteTemplate(&body, part, data); err != nil {
		caddy.Log().Named("namedrop").Error("rendering a page", zap.Error(err))
		http.Error(v.w, "The page could not be shown.", http.StatusInternalServerError)
		return
	}
	if !v.begun {
		v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
		v.w.WriteHeader(status)
	}
	_, _ = body.WriteTo(v.w)
}

// sentence dresses an error message for a page. One that starts with a name,
// such as client_id or example.com, keeps its case.
func sentence(message string) string {
	word, _, _ := strings.Cut(message, " ")
	if first, size := utf8.DecodeRuneInString(word); size > 0 && !strings.ContainsAny(word, "._") {
		message = string(unicode.ToUpper(first)) + message[size:]
	}
	return strings.TrimSuffix(message, ".") + "."
}

// count writes a number of things, such as "1 record" or "12,000 records".
func count(n int, thing string) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	if n != 1 {
		thing += "s"
	}
	return digits + " " + thing
}

type errorView struct{ Title, Message string }

var errorPage = NewTemplate[errorView](templates, "templates/error.html")

func (v *Visit) showError(status int, message string) {
	title := "This request cannot go ahead"
	if status == http.StatusNotFound {
		title = "Not found"
	} else if status >= http.StatusInternalServerError {
		title = "Please try again shortly"
	}
	errorPage.Render(v, status, errorView{title, message})
}
